"""Colours, and the axes that many figures share."""

from .description import Axis

# After Okabe & Ito's palette for colour-blind readers, and legible on white and on black.
BLUE, ORANGE, GREEN, PINK, GREY = "#3b8fd6", "#e08a00", "#00a67a", "#d066a6", "#8b929e"
# These stand out from every colour of the pictures' map.
ON_DARK, TRUE_ON_DARK = "#7fe9ff", "#8dff9e"
# Black at zero, like the pictures beside it.
DIVERGING = ("#cfe9ff", BLUE, "#000000", ORANGE, "#ffe9c2")
NO_DATA = "#8b929e55"

TIME = Axis("Time", "s")
PHASE = Axis("Pulse phase", "turns")
FREQUENCY = Axis("Frequency", "MHz", rescaled=False)
DELAY = Axis("Delay τ", "ms")
RATE = Axis("Delay rate τ̇", "µs/day")
DOPPLER = Axis("Doppler f_D", "mHz")
OVER_NOISE = Axis("Power / noise")
WAVEFIELD_POWER = "log₁₀ |W|² / peak"
