"""A run's counterparts of the eight figures of Mahajan & van Kerkwijk (2023), and its spectra."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpirf_core import Run
from gpirf_core.deconvolution.profiles import Profiles
from gpirf_core.search.inspection import inspect_pulse

from ..description import Plate
from . import echo, profiles, search, spectra, validation, wavefield
from .prediction import prediction
from .words import band_name


def plates(run: Run) -> Iterator[Plate]:
    """Those that the run has the results for, each made only when it is asked for."""
    solved = [band for band, solution in enumerate(run.solutions or ()) if solution.energy]
    band = solved[len(solved) // 2] if solved else run.info.bands // 2
    if run.search and len(run.pulses):
        yield from _search(run, band)
    if run.wavefield:
        yield from _wavefield(run, band, solved)
    if run.echo:
        caption = "The echo's centre with 1σ errors, and its 1σ width, in sets of three bands."
        yield Plate("5-echo", [[echo.positions(run, run.echo)]], caption, aspect=1.0)
        caption = "The echo, the Gaussian fitted to it, and the residual."
        yield Plate("echo-fit", [echo.fitted(run, run.echo)], caption, wide=True, aspect=0.85)
    if checks := run.validation:
        signal, noise = validation.scores(run, checks)
        caption = f"Correlations of pulses with the model, in signal and in noise. {signal.caption}"
        yield Plate("6-validation", [[signal], [noise]], caption, aspect=0.62)
    if run.profiles:
        yield from _profiles(run, run.profiles, band)


def _search(run: Run, band: int) -> Iterator[Plate]:
    pulse = int(np.argsort(run.pulses.stream_snr[:, band].max(axis=1))[len(run.pulses) * 9 // 10])
    seen = inspect_pulse(run.searched, run.plan, pulse, band)
    rows = [[search.matched_filter(run, seen, pulse, band), search.peak(run, seen)]]
    caption = "Another pulse before and after matched filtering, and its peak."
    if reference := search.reference_of(run):
        voltages = search.reference_voltages(run, reference, band)
        rows.insert(0, [search.reference_intensity(run, reference), voltages])
        caption = f"Top: the reference pulse, with the template's span shaded. Bottom: {caption}"
    yield Plate("1-search", rows, caption, wide=True, aspect=0.62)
    found = search.detections(run)
    yield Plate("detections", [[found]], found.caption)


def _wavefield(run: Run, band: int, solved: list[int]) -> Iterator[Plate]:
    assert run.wavefield
    row = [
        replace(wavefield.plain(run, wavefield.Projection(each, True)), title=band_name(run, each))
        for each in sorted({solved[0], band, solved[-1]})
    ]
    caption = f"The wavefield in single bands ({run.settings.method_name})."
    yield Plate("2-wavefield-bands", [row], caption, wide=len(row) > 1, aspect=1.15)
    figures = prediction(run, run.wavefield, int(run.pulses.snr.argmax()), band)
    caption = "The brightest pulse against the predicted response, which it helped to make."
    yield Plate("3-prediction", [[figure] for figure in figures], caption, aspect=0.52)
    shown = wavefield.Projection()
    combined = wavefield.plain(run, shown).adding(*wavefield.features(run, shown))
    caption = f"The wavefield's intensity, summed over the bands. {combined.caption}"
    yield Plate("4-wavefield", [[combined]], caption, aspect=1.1)
    three = spectra.pictures(spectra.modelled(run, band), run.info.simulated)
    three = spectra.with_scales(run, band, three, spectra.scales(run, band))
    caption = f"The response and the spectra that the model gives at {band_name(run, band)}."
    yield Plate("spectra", [[figure] for figure in three], caption, aspect=0.66)


def _profiles(run: Run, folded: Profiles, band: int) -> Iterator[Plate]:
    mean = profiles.together(run, folded)
    rows = [
        [mean],
        [profiles.by_band(run, folded, kind) for kind in profiles.KINDS],
        [profiles.by_time(run, folded, kind, band) for kind in profiles.KINDS],
    ]
    caption = f"Observed and deconvolved profiles: the mean, by band and by time. {mean.caption}"
    yield Plate("7-profiles", rows, caption, wide=True, aspect=0.55)
    caption = "The deconvolved components, band by band. Arrows mark the giant pulses' phase."
    yield Plate(
        "8-components", [profiles.close_ups(run, folded, stacked=True)], caption, aspect=2.4
    )
