"""What is being looked for, to show until there is something of the data's own."""

from dataclasses import replace
from functools import cache

from gpirf_core.simulate.sky import PRESETS, Sky

from ..description import Figure, Label, Points
from ..style import GREY, ORANGE
from .sandbox import Scene

_SKY = Sky(images=(*PRESETS["An isotropic cloud"].images, PRESETS["A far echo"].images[-1]))
_NOTE = "an illustration, not these data"


@cache
def illustration() -> tuple[Figure, Figure]:
    """Rays through a screen, and the wavefield that they make. The last image is the echo's."""
    scene = Scene(_SKY, len(_SKY.images) - 1)
    _, _, screen, pulsar = _SKY.stops_kpc
    rays, field = scene.rays(), scene.wavefield()
    doppler, delay = 1e3 * _SKY.doppler_hz[-1], 1e3 * _SKY.paths.delay_s[-1]
    rays = rays.adding(
        Points("ends", [0, pulsar], [0, 0], [GREY, ORANGE], size=14),
        Label("earth", "Earth", 0, 2, GREY, "above"),
        Label("pulsar", "Pulsar", pulsar, 2, GREY, "above"),
        Label("plasma", "Plasma", screen, 0.85 * rays.limits[1][1], GREY),
    )
    field = field.adding(Label("echo-name", "An echo  ", doppler, delay, ORANGE, "left"))
    wide = rays.x.within(-0.1 * pulsar, 1.1 * pulsar)
    return (
        replace(rays, title="Light reaches us by many paths", x=wide, note=_NOTE),
        replace(field, title="A wavefield has a point for each path", note=_NOTE),
    )
