"""A run's results as HoloViews figures, for notebooks, copied scripts and the exported page."""

from dataclasses import replace
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options used here
import numpy as np

from gpirf_core import InputError, Run, doppler_intensity, intensity
from gpirf_core.analysis.spectra import Spectra, wavefield_spectra
from gpirf_core.deconvolution.profiles import DECONVOLVED, OBSERVED, above_baseline
from gpirf_core.simulate import Sky
from gpirf_core.wavefield.intensity import Image

from .plots.style import BLUE, DELAY, DOPPLER, GREY, ON_DARK, ORANGE, PHASE, POWER, RATE, TIME

__all__ = ["echo", "profiles", "pulses", "sky", "spectra", "validation", "wavefield"]

_SIZE = {"frame_width": 470, "frame_height": 260}
_SCREEN = (470, 500)  # pixels of a wavefield


def _result(run: Run, stage: str) -> Any:
    if (result := getattr(run, stage)) is None:
        raise InputError(f"the run of {run.info.name} has no {stage}")
    return result


def _title(run: Run | None, text: str) -> str:
    return text + " (simulated)" * (run is None or run.info.simulated)


def _image(
    image: Image,
    axes: list[str],
    value: str,
    title: str,
    size: tuple[int, int] = (470, 260),
    **options: Any,
) -> Any:
    """Reduced to the frame's pixels by the maximum, so that no sparse peak is lost."""
    shown = image.reduce(*size, np.fmax)
    element = hv.Image((shown.x, shown.y, shown.values), axes, value, rtol=0.1)
    style = {"cmap": "inferno", "colorbar": True, "clabel": value, "tools": ["hover"], **options}
    return element.opts(title=title, frame_width=size[0], frame_height=size[1], **style)


def _in_log(image: Image) -> Image:
    return replace(image, values=np.log10((image.values / (image.values.max() or 1)).clip(1e-12)))


def pulses(run: Run) -> Any:
    """S/N against time."""
    points = (run.pulses.seconds - run.info.start, run.pulses.snr.clip(1))
    title = _title(run, f"{len(run.pulses):,} pulses")
    return hv.Scatter(points, TIME, "Mean S/N").opts(title=title, logy=True, color=BLUE, **_SIZE)


def wavefield(
    run: Run, band: int | None = None, doppler: bool = False, colours: tuple[float, float] = (-5, 0)
) -> Any:
    """One band or all combined, against delay rate; or one band against Doppler."""
    field = _result(run, "wavefield")
    in_doppler = doppler and band is not None
    image = (
        doppler_intensity(field, band or 0)
        if in_doppler
        else intensity(field, None if band is None else [band])
    )
    where = "all bands" if band is None else f"{run.info.frequency_mhz[band]:.6g} MHz"
    axes = [DOPPLER if in_doppler else RATE, DELAY]
    return _image(
        _in_log(image), axes, POWER, _title(run, f"Wavefield, {where}"), _SCREEN, clim=colours
    )


def echo(run: Run) -> Any:
    """The fitted window, with the centre and the 1σ contour."""
    if (found := run.echo) is None:
        return wavefield(run).opts(title=_title(run, "No significant feature"))
    data = replace(found.data, values=found.data.values / found.data.values.max())
    contour = hv.Path([found.fit.contour()]).opts(color=ON_DARK, line_width=2)
    centre = hv.Points([(found.fit.x, found.fit.y)]).opts(color=ON_DARK, marker="cross", size=14)
    return _image(data, [RATE, DELAY], "|W|² / peak", _title(run, "Echo")) * contour * centre


def profiles(run: Run, band: int | None = None) -> Any:
    """Observed and deconvolved: the mean of all bands, and one band or all against time."""
    folded = _result(run, "profiles")
    times = (folded.time_edges[1:] + folded.time_edges[:-1]) / 2 - run.info.start
    means, stacks = [], []
    for kind, name, colour in ((OBSERVED, "Observed", GREY), (DECONVOLVED, "Deconvolved", BLUE)):
        mean = (folded.phase, above_baseline(folded.mean(kind, (0, 1))))
        means.append(
            hv.Curve(mean, PHASE, "Power / noise").opts(
                title=_title(run, name), color=colour, **_SIZE
            )
        )
        stack = Image(above_baseline(folded.mean(kind, (0,), band)), folded.phase, times)
        stacks.append(_image(stack, [PHASE, TIME], "Power", _title(run, f"{name}, by time")))
    return hv.Layout(means + stacks).cols(2).opts(shared_axes=False)


def validation(run: Run) -> Any:
    """Training against validation pulses, and the validation r̂² at each γ."""
    checks = _result(run, "validation")
    scores = checks.scores(run.settings.method, run.settings.gamma)
    seconds = run.pulses.seconds[checks.pulses] - run.info.start
    sets = [
        hv.Scatter((seconds, getattr(scores, name)), TIME, "r̂", label=name).opts(
            color=colour, size=4
        )
        for name, colour in (("training", ORANGE), ("validation", BLUE))
    ]
    curve = hv.Curve((checks.gammas, checks.curve), "γ", "Validation r̂²").opts(color=BLUE, **_SIZE)
    return hv.Overlay(sets).opts(title=_title(run, "Cross-validation"), **_SIZE) + curve


def spectra(run: Run, band: int) -> Any:
    """h(τ, t), the dynamic spectrum and the secondary spectrum."""
    return _spectra(wavefield_spectra(_result(run, "wavefield"), band, run.info.start), run)


def sky(screens: Sky) -> Any:
    """The same three pictures for the sandbox's screens."""
    return _spectra(screens.spectra(), None)


def _spectra(pictures: Spectra, run: Run | None) -> Any:
    log, clim = "log₁₀ power / peak", (-6, 0)
    images = [
        _image(
            _in_log(pictures.response),
            [TIME, DELAY],
            log,
            _title(run, "Impulse response"),
            clim=clim,
        ),
        _image(
            pictures.dynamic,
            [TIME, "Frequency (MHz)"],
            "|H|² / mean",
            _title(run, "Dynamic spectrum"),
        ),
        _image(
            _in_log(pictures.secondary),
            [DOPPLER, DELAY],
            log,
            _title(run, "Secondary spectrum"),
            clim=clim,
        ),
    ]
    return hv.Layout(images).cols(2).opts(shared_axes=False)
