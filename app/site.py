"""What all visitors to one server share."""

from collections.abc import Sequence
from pathlib import Path

from gpirf_core import InputError, ReadOptions
from gpirf_core.simulate.scenario import DEMO_EPOCHS

from .data_folder import DataFolder
from .jobs import Jobs
from .sources import SENSITIVITIES, Demo, Files, Source, StoredRun


class Site:
    def __init__(
        self,
        runs: Sequence[Path],
        folder: DataFolder,
        cache: Path,
        scratch: Path,
        jobs: Jobs,
        read_only: bool,
    ) -> None:
        self.folder, self.scratch, self.jobs, self.read_only = folder, scratch, jobs, read_only
        self._demos = [Demo(e, s, cache) for s in SENSITIVITIES for e in DEMO_EPOCHS]
        self._given = [
            StoredRun(f"run:{i}", p.name, p.absolute(), None) for i, p in enumerate(runs)
        ]
        # Opened now, so that a bad file is refused at once and a good one stays loaded.
        self._held = [source.open() for source in self._given]

    @property
    def first(self) -> Source:
        return [*self._given, *self._demos][0]

    def demo(self, epoch: str, sensitivity: str) -> Demo:
        return next(d for d in self._demos if (d.epoch, d.sensitivity) == (epoch, sensitivity))

    def choices(self, sensitivity: str) -> list[Source]:
        demos = [demo for demo in self._demos if demo.sensitivity == sensitivity]
        given = {source.path.resolve() for source in self._given}
        names = [n for n in self.folder.runs() if self.folder.file(n).resolve() not in given]
        return [*self._given, *demos, *(self.source(f"file:{name}") for name in names)]

    def source(self, key: str, options: ReadOptions | None = None) -> Source:
        for source in (*self._given, *self._demos):
            if source.key == key:
                return source
        kind, _, name = key.partition(":")
        if kind == "file":
            return StoredRun(key, name, self.folder.file(name), self.folder)
        if kind == "files":
            self.check_writable()
            return Files(self.folder, [n for n in name.split("//") if n], options or ReadOptions())
        raise InputError(f"{key}: this server has no such data")

    def check_writable(self) -> None:
        if self.read_only:
            raise InputError("this server is read-only: it opens, searches and saves nothing new")
