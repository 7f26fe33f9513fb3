"""What each stage depends on, so that a changed setting redoes only what it must."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.validation import GAMMAS
from ..settings import Settings
from .result import Run


def stage_keys(run: Run, settings: Settings) -> dict[str, str]:
    """A digest of all that would go into each stage of this run's recording."""
    keys: dict[str, str] = {}

    def add(stage: str, after: str, *values: object) -> None:
        inputs = [keys[name] for name in after.split()] or run.fingerprint
        keys[stage] = hashlib.sha256(repr((stage, inputs, values)).encode()).hexdigest()[:16]

    gamma = settings.gamma if settings.method == "omp" else None
    add("timing", "", settings.of_stage("timing"), settings.dm)
    keys["timing"] += _timing_digest(run, settings, keys["timing"])
    add("passband", "")
    add("candidates", "passband", settings.of_stage("candidates"))
    add("search", "candidates", settings.reference, settings.of_stage("search"))
    add("measured", "search")
    lowest = {"lowest_gamma": min(settings.lowest_gamma, settings.gamma)}
    add("solutions", "search", settings.of_stage("solve") | lowest)
    add("wiener", "solutions")
    add("wavefield", "solutions", settings.method, gamma)
    add("envelope", "solutions")
    add("evidence", "solutions")
    add("echo", "wavefield", settings.of_stage("echo"))
    add("preview", "search")
    add("profiles", "wavefield timing", settings.mu)
    off_grid = None if settings.gamma in GAMMAS else settings.gamma
    add("validation", "solutions", settings.of_stage("validation"), settings.method, off_grid)
    return keys


def _timing_digest(run: Run, settings: Settings, key: str) -> str:
    """Of the timing file's contents. If the file has gone, the stored timing still stands."""
    path = Path(settings.polyco or settings.par or "")
    if path.is_file():
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
    stored = run.keys.get("timing", "")
    return stored.removeprefix(key) if stored.startswith(key) else ""


def with_settings(run: Run, settings: Settings) -> Run:
    """The run under other settings, without the results that they make stale."""
    wanted = stage_keys(run, settings)
    kept = {stage: key for stage, key in run.keys.items() if wanted.get(stage) == key}
    dropped: dict[str, Any] = {stage: None for stage in wanted if stage not in kept}
    return replace(run, settings=settings, keys=kept, **dropped)
