"""The stages of the method, in order."""

import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.echo import measure_echo
from ..analysis.envelope import measure_envelope
from ..analysis.features import gather_evidence
from ..analysis.halves import image_halves
from ..analysis.held_out import predict_held_out
from ..analysis.propagation import measure_propagation
from ..analysis.validation import cross_validate
from ..conditioning.cleaning.blanking import Blanking, tally_blanking
from ..conditioning.conditioner import Conditioner, check_dispersion
from ..conditioning.passband import measure_passband
from ..deconvolution.folding import cut_preview, fold
from ..errors import InputError
from ..joint.estimate import JointBand, solve_joint
from ..joint.folding import fold_correlations
from ..joint.requirements import check_joint
from ..plan import Plan
from ..recording.base import Recording
from ..search.candidates import find_candidates
from ..search.searching import search_recording
from ..settings import Settings
from ..survey.extent import measure_extent
from ..survey.findings import Findings
from ..survey.first_look import survey
from ..survey.pilot import journal_folder
from ..timing.loading import load_timing, timing_dm
from ..timing.result import Timing
from ..wavefield.alternation import model_shots
from ..wavefield.assembly import omp_wavefield, wiener_wavefield
from ..wavefield.band_data import BandData
from ..wavefield.solution import FEWEST_PULSES, BandSolution, solve_band
from ..wavefield.warm_start import estimate_amplitudes
from ..wavefield.wiener import WienerBand, solve_wiener, wiener_stride
from ..work import Work
from .keys import stage_keys, with_settings
from .recognition import audited_info, carried_over, identify
from .result import Run
from .retiming import rechecked
from .scratch import Scratch

_TO_SEARCH = (
    "timing",
    "passband",
    "survey",
    "candidates",
    "search",
    "blanking",
    "extent",
    "measured",
)
_TO_MODEL = (*_TO_SEARCH, "solutions", "wiener", "correlations", "joint", "wavefield")
_TO_WAVEFIELD = (*_TO_MODEL, "held_out", "halves", "envelope", "evidence", "echo")
_TO_PROFILE = (*_TO_WAVEFIELD, "preview", "profiles")
STAGES = (*_TO_PROFILE, "validation")
UNTIL = {"search": _TO_SEARCH, "wavefield": _TO_WAVEFIELD, "profile": _TO_PROFILE}

_LIBRARIES = ("gpirf", "numpy", "scipy", "astropy", "baseband", "numba", "h5py")
_CHECKPOINT_SECONDS = 20.0


def analyse(
    recording: Recording,
    settings: Settings | None = None,
    *,
    until: str | None = None,
    previous: Run | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Run:
    """Run the method, or as far as ``until``: "search", "wavefield" or "profile".

    Results of ``previous`` that the settings leave valid are reused. ``progress`` is told each
    stage and its share done. Snippets go to the system's temporary folder (``TMPDIR``).
    """
    if until is not None and until not in UNTIL:
        raise InputError(f"until must be one of {', '.join(UNTIL)}; got {until}")
    run = begin(recording, settings or Settings(), previous)
    with tempfile.TemporaryDirectory(prefix="gpirf-") as folder:
        pipeline = Pipeline(run, recording, Scratch(Path(folder), False), Work(progress))
        return pipeline.finish(UNTIL[until] if until else STAGES)


def retune(run: Run, **changes: Any) -> Run:
    """The wavefield and echo under other settings of the solver or the fit, from the snippets."""
    changed = with_settings(run, replace(run.asked, **changes))
    return Pipeline(changed, None, None, Work()).finish(_TO_WAVEFIELD)


def begin(
    recording: Recording, settings: Settings, previous: Run | None = None, work: Work | None = None
) -> Run:
    """The first time that it meets a recording's files, it reads them through."""
    fingerprint = identify(recording, work or Work())
    if previous and (kept := carried_over(previous, recording, fingerprint)):
        return rechecked(with_settings(kept, settings))
    provenance = {name: version(name) for name in _LIBRARIES}
    provenance["created"] = datetime.now(UTC).isoformat(timespec="seconds")
    return with_settings(Run(audited_info(recording), settings, fingerprint, provenance), settings)


def stages_left(run: Run, stages: Sequence[str] = STAGES) -> list[str]:
    settings = run.settings
    timed = bool(settings.polyco or settings.par or settings.period)
    wanted = {
        "survey": not settings.as_given,
        "blanking": not settings.no_cleaning,
        "extent": not settings.as_given,
        "wiener": settings.method != "omp",
        "correlations": settings.method == "joint",
        "joint": settings.method == "joint",
        "preview": timed,
        "profiles": timed,
        "validation": settings.folds > 0,
    }
    return [stage for stage in stages if stage not in run.keys and wanted.get(stage, True)]


class Pipeline:
    """Each stage is the method of its name. Without a recording, only those from snippets run."""

    def __init__(
        self, run: Run, recording: Recording | None, scratch: Scratch | None, work: Work
    ) -> None:
        self.run = run
        self._given, self._scratch, self._work = recording, scratch, work
        self._keys = stage_keys(run, run.asked)
        self._watch: Callable[[Run], None] = lambda run: None
        self._check_limits()

    def finish(self, stages: Sequence[str], watch: Callable[[Run], None] | None = None) -> Run:
        """``watch`` is shown the run after each stage, and after each block of the search."""
        self._watch = watch or self._watch
        while left := stages_left(self.run, stages):
            self._work.check()
            stage = left[0]
            result = {stage: getattr(self, f"_{stage}")()}
            self.run = replace(self.run, keys={**self.run.keys, stage: self._keys[stage]}, **result)
            if isinstance(result[stage], Findings):
                self._adopt_findings()
            self._watch(self.run)
        return self.run

    def _adopt_findings(self) -> None:
        """A new DM also makes the timing stale, which is then redone."""
        self.run = with_settings(self.run, self.run.asked)
        self._keys = stage_keys(self.run, self.run.asked)
        vars(self).pop("_conditioner", None)
        self._check_limits()

    def _check_limits(self) -> None:
        plan, info = self._plan, self.run.info
        check_dispersion(info, plan.settings.dm)
        check_joint(plan.settings, info)
        if plan.settings.method != "omp":
            wiener_stride(plan, info.duration)

    @property
    def _plan(self) -> Plan:
        return self.run.plan

    @property
    def _recording(self) -> Recording:
        if self._given is None:
            raise InputError(
                f"{self.run.info.name}: this needs the recording, which is not at hand"
            )
        return self._given

    @cached_property
    def _conditioner(self) -> Conditioner:
        assert self.run.passband
        return Conditioner(self._recording, self.run.passband, self.run.settings)

    def _name(self, stage: str) -> str:
        return f"{stage}-{self._keys[stage]}"

    def _recall(self, name: str) -> Any:
        return self._scratch.recall(name) if self._scratch else None

    def _keep(self, name: str, value: Any) -> Any:
        if self._scratch:
            self._scratch.keep(name, value)
        return value

    def _resumed(self, stage: str, compute: Callable[[], Any]) -> Any:
        return self._recall(self._name(stage)) or self._keep(self._name(stage), compute())

    def _each_band(
        self, stage: str, label: str, solve: Callable[[Any], Any], jobs: list[Any], tag: str = ""
    ) -> Any:
        names = [f"{self._name(stage)}{tag}-{band}" for band in range(len(jobs))]
        results = [self._recall(name) for name in names]
        missing = [band for band, result in enumerate(results) if result is None]
        solved = self._work.map(solve, [jobs[band] for band in missing], label)
        for result, band in zip(solved, missing, strict=True):
            results[band] = self._keep(names[band], result)
        return tuple(results)

    def _timing(self) -> Timing:
        return load_timing(self.run.settings, self.run.info)

    def _passband(self) -> Any:
        return self._resumed("passband", lambda: measure_passband(self._recording, self._work))

    def _survey(self) -> Findings:
        run = self.run
        assert run.passband and self._scratch
        read_dm = timing_dm(run.asked, run.info) or run.info.dm
        inputs = (self._recording, run.passband, run.asked, read_dm, self._scratch.folder)
        found: Findings = self._recall(self._name("survey")) or survey(*inputs, self._work)
        return found if found.candidates is None else self._keep(self._name("survey"), found)

    def _extent(self) -> Findings:
        run = self.run
        assert self._scratch
        inputs = (run.searched, self._plan, run.asked, self._scratch.folder / self._name("extent"))
        found, search = measure_extent(self._conditioner, *inputs, self._work)
        self.run = replace(run, search=search)
        return found

    def _candidates(self) -> Any:
        if self.run.info.pulse_sample is not None:
            return ()
        if self.run.survey and self.run.survey.candidates:
            return self.run.survey.candidates
        find = partial(find_candidates, self._conditioner, self._plan, self._work)
        return self._resumed("candidates", find)

    def _search(self) -> Any:
        conditioner, candidates = self._conditioner, self.run.candidates or ()
        assert self._scratch
        folder = journal_folder(self._scratch.folder, self.run.settings)
        for state in search_recording(conditioner, self._plan, candidates, folder, self._work):
            self._watch(replace(self.run, search=state))
        return state

    def _blanking(self) -> Blanking:
        assert self._conditioner.cleaner
        return tally_blanking(self._conditioner.cleaner, self._work)

    def _measured(self) -> Any:
        return measure_propagation(self.run.searched, self._plan)

    def _solutions(self) -> Any:
        search, name = self.run.searched, self.run.info.name
        if len(search.pulses) < FEWEST_PULSES:
            if self._scratch:  # so short a search is not worth resuming
                for folder in self._scratch.folder.glob("search-*"):
                    shutil.rmtree(folder, ignore_errors=True)
            raise InputError(
                f"{name}: too few pulses for a wavefield: {len(search.pulses)} found, and "
                f"{FEWEST_PULSES} are needed. --until search keeps those that there are"
            )
        solve = partial(_solve, partial(BandData.of, search.snippets, search.pulses, self._plan))
        bands = list(range(self.run.info.bands))
        solutions = self._each_band("solutions", "Solving the wavefield", solve, bands)
        if not any(solution.energy for solution in solutions):
            raise InputError(f"{name}: the pulses are too faint or too few to give a wavefield")
        solved = replace(self.run, solutions=solutions).solved_bands()
        if shots := self._resumed("solutions", partial(model_shots, solved, self._work)):
            filtered = [replace(data, shots=shots[data.band]) for data, _ in solved]
            solve = partial(_solve, filtered.__getitem__)
            return self._each_band("solutions", "Solving it again", solve, bands, "-shots")
        return solutions

    def _wiener(self) -> Any:
        jobs = [(self.run.band_data(b), s) for b, s in enumerate(self.run.solutions or ())]
        return self._each_band("wiener", "Learning the Wiener prior", _solve_wiener, jobs)

    def _correlations(self) -> Any:
        run = self.run
        if self._given is None or self._scratch is None:
            raise InputError(
                f"{run.info.name}: --method joint needs the recording once, to fold the periodic "
                "correlations; analyse the recording again with that method"
            )
        assert run.spin
        folder = self._scratch.folder / self._name("correlations")
        inputs = (self._conditioner, self._plan, run.spin, run.pulses.seconds)
        return fold_correlations(*inputs, folder, self._work)

    def _joint(self) -> Any:
        run = self.run
        assert run.solutions and run.wiener and run.correlations
        jobs = [
            (run.band_data(b), run.solutions[b], run.wiener[b], run.correlations.band(b))
            for b in range(run.info.bands)
        ]
        return self._each_band("joint", "Joining the ordinary emission", _solve_joint, jobs)

    def _omp(self, gamma: float) -> Any:
        return omp_wavefield(self.run.solutions or (), self._plan, self.run.pulses.seconds, gamma)

    def _wavefield(self) -> Any:
        run = self.run
        if run.settings.method == "omp":
            return self._omp(run.settings.gamma)
        assert run.wiener and run.solutions
        field = wiener_wavefield(run.wiener, run.solutions, self._plan, run.pulses.seconds)
        if run.settings.method == "joint":
            return replace(field, coefficients=tuple(b.coefficients for b in run.joint or ()))
        return field

    def _held_out(self) -> Any:
        predict = partial(predict_held_out, self.run.solved_bands(), self._work)
        return self._resumed("held_out", predict)

    def _halves(self) -> Any:
        return self._resumed("halves", partial(image_halves, self.run.solved_bands(), self._work))

    def _envelope(self) -> Any:
        return measure_envelope(self._omp(self._plan.clear_gamma))

    def _evidence(self) -> Any:
        run, gamma = self.run, self._plan.lowest_gamma
        return gather_evidence(run.solutions or (), self._omp(np.inf), run.pulses.seconds, gamma)

    def _echo(self) -> Any:
        run = self.run
        assert run.wavefield and run.evidence and run.envelope and run.halves
        edge_measured = run.info.pulse_sample is None
        return measure_echo(
            run.wavefield, run.evidence, run.envelope, self._plan, edge_measured, run.halves
        )

    def _preview(self) -> Any:
        return cut_preview(self._conditioner, self._plan, self.run.pulses.seconds)

    def _profiles(self) -> Any:
        run, name, kept = self.run, self._name("profiles"), time.monotonic()
        assert run.wavefield and run.spin
        inputs = (self._conditioner, self._plan, run.wavefield, run.pulses.seconds, run.spin)
        for state in fold(*inputs, self._work, self._recall(name)):
            if state.finished or time.monotonic() - kept > _CHECKPOINT_SECONDS:
                self._keep(name, state)
                kept = time.monotonic()
        return state.profiles

    def _validation(self) -> Any:
        solutions, band = self.run.solutions or (), self.run.settings.validation_band
        if band is None:
            solved = [band for band, solution in enumerate(solutions) if solution.energy]
            band = solved[len(solved) // 2]
        validate = partial(cross_validate, self.run.band_data(band), solutions[band], self._work)
        return self._resumed("validation", validate)


def _solve(data_of: Callable[[int], BandData], band: int) -> BandSolution:
    data = data_of(band)
    return solve_band(data, estimate_amplitudes(data), data.plan.lowest_gamma, data.plan.delays)


def _solve_joint(job: tuple[Any, ...]) -> JointBand:
    return solve_joint(*job)


def _solve_wiener(job: tuple[BandData, BandSolution]) -> WienerBand:
    return solve_wiener(*job, job[0].plan.delays)
