"""A folder for a paper: each figure as PDF, their captions, the measures, and a record."""

import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from gpirf_core import Run
from gpirf_core.files import new_file, new_folder
from gpirf_core.run.exports.latex import latex_text
from gpirf_core.run.exports.record import record
from gpirf_core.work import Work

from .definitions.paper import plates
from .description import Plate
from .drawing.printed import save_plate

_RECORD = "record.json"
_STAGE = "Drawing the figures"
_USUAL_PLATES = 16  # for the progress bar alone: plates are made one at a time, to save memory


def export_figures(runs: Sequence[Run], path: Path, overwrite: bool, work: Work) -> tuple[str, ...]:
    """The first run's figures, in a folder, or in a zip file if ``path`` ends in ``.zip``."""
    with _destination(path, overwrite) as folder:
        environments = []
        for number, plate in enumerate(plates(runs[0])):
            work.report(_STAGE, number / max(_USUAL_PLATES, number + 1))
            save_plate(plate, folder / f"{plate.name}.pdf")
            environments.append(_environment(plate))
        (folder / "figures.tex").write_text("\n".join(environments), encoding="ascii")
        facts = {**record(runs), "files": sorted(file.name for file in folder.iterdir())}
        (folder / _RECORD).write_text(json.dumps(facts, indent=2) + "\n")
        work.report(_STAGE, 1.0)
    return ()


def _environment(plate: Plate) -> str:
    name, width = ("figure*", r"\textwidth") if plate.wide else ("figure", r"\columnwidth")
    simulated = any(figure.simulated for row in plate.rows for figure in row)
    return (
        f"\\begin{{{name}}}\n"
        f"  \\includegraphics[width={width}]{{{plate.name}.pdf}}\n"
        f"  \\caption{{{'Simulated data. ' * simulated}{latex_text(plate.caption)}}}\n"
        f"  \\label{{fig:{plate.name}}}\n"
        f"\\end{{{name}}}\n"
    )


@contextmanager
def _destination(path: Path, overwrite: bool) -> Iterator[Path]:
    if path.suffix.lower() != ".zip":
        with new_folder(path, overwrite, outdated=_written_before(path)) as folder:
            yield folder
        return
    with new_file(path, overwrite) as temporary, TemporaryDirectory(prefix="gpirf-") as scratch:
        yield Path(scratch)
        with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(Path(scratch).iterdir()):
                archive.write(file, file.name)


def _written_before(folder: Path) -> set[str]:
    """By an earlier export, whose figures must not pass for this one's."""
    try:
        return set(json.loads((folder / _RECORD).read_text())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
