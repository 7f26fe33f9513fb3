"""The folded profiles that a view should show now: the whole, or a preview at a new μ."""

from dataclasses import replace

import numpy as np

from gpirf_core import Run
from gpirf_core.deconvolution.folding import fold_preview
from gpirf_core.deconvolution.profiles import Profiles, phase_bins

from ..figures.definitions.words import roughly
from .base import Waiting

_GLIMPSE = 4  # one in so many of the preview's frames is enough for a first answer


def require_folded(run: Run) -> None:
    if run.spin is None:
        raise Waiting("Folding needs timing. Give a period, a polyco or a par file under Data.")
    if not (run.profiles or run.preview):
        raise Waiting("The profiles have not been folded yet.")


def folded(run: Run, glimpse: bool = False) -> Profiles:
    if run.profiles:
        return run.profiles
    assert run.preview and run.wavefield and run.spin
    frames, some = run.preview, slice(None, None, _GLIMPSE if glimpse else 1)
    parts = {name: getattr(frames, name)[some] for name in ("voltages", "coverage", "start", "own")}
    inputs = (run.wavefield, run.pulses.seconds, run.spin, phase_bins(run.plan, run.spin))
    return fold_preview(replace(frames, **parts), *inputs, run.settings.mu)


def preview_note(run: Run) -> str:
    if run.profiles or not run.preview:
        return ""
    held = roughly(np.sum(np.diff(run.preview.own)) / run.preview.sample_rate, "s", 2)
    return f"This is on {held} of data, until the whole is folded."
