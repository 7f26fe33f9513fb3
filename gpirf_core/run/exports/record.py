"""What made a set of figures, so that they can be made again."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..result import Run

_FILE_SETTINGS = ("polyco", "par", "ephemeris")


def record(runs: Sequence[Run]) -> dict[str, Any]:
    """Files go by name alone, since the record is published and their folders are private."""
    return {
        "version": version("gpirf"),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "simulated": any(run.info.simulated for run in runs),
        "runs": [_of_run(run) for run in runs],
    }


def _of_run(run: Run) -> dict[str, Any]:
    info, settings = run.info, asdict(run.settings)
    settings |= {name: Path(settings[name]).name for name in _FILE_SETTINGS if settings[name]}
    return {
        "recording": info.name,
        "source": info.source,
        "epoch": info.epoch,
        "simulated": info.simulated,
        "recipe": info.recipe,
        "inputs": [Path(path).name for path in info.paths],
        "fingerprint": run.fingerprint,
        "read_options": json.loads(info.read_options),
        "settings": settings,
        "origins": run.origins,
        "provenance": run.provenance,
        "notes": list(run.notes),
        "warnings": list(run.warnings),
    }
