"""Choose the reference pulse, and fall back to the next candidate if it matches nothing."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..conditioning.conditioner import Conditioner
from ..errors import InputError
from ..plan import Plan
from ..search.candidates import Candidate, find_candidates
from ..search.chain import Search, search, take_as_cut
from ..wavefield.solution import FEWEST_PULSES
from ..work import Work

_MOST_ATTEMPTS = 6
_ADVICE = "check --dm, and that --template-ms and --t-scint suit the scattering"


def search_recording(
    conditioner: Conditioner, plan: Plan, candidates: Sequence[Candidate], folder: Path, work: Work
) -> Iterator[Search]:
    """Yield the search as it grows. Only the last is ``finished``."""
    info = conditioner.info
    if info.pulse_sample is not None:
        yield from take_as_cut(conditioner, plan, folder, work)
        return
    references = _references(conditioner, plan, candidates, work)
    if not references:
        raise InputError(f"{info.name}: no pulses stand out of the noise; {_ADVICE}")
    attempts = []
    for number, reference in enumerate(references):
        for state in search(conditioner, plan, reference, folder / str(number), work):
            yield replace(state, finished=False)
        attempts.append(state)
        if len(state.pulses) >= FEWEST_PULSES:
            break
    best = max(attempts, key=lambda attempt: len(attempt.pulses))
    if len(best.pulses) < 2 and plan.settings.reference is None:
        shutil.rmtree(folder)
        raise InputError(
            f"{info.name}: no pulses were found: none of the {len(references)} best candidates "
            f"matches anything else; {_ADVICE}"
        )
    if best is not attempts[0]:
        note = "The best candidate matched too little, so another is the reference."
        best = replace(best, notes=(*best.notes, note))
    yield best


def _references(
    conditioner: Conditioner, plan: Plan, candidates: Sequence[Candidate], work: Work
) -> Sequence[Candidate]:
    if plan.settings.reference is None:
        return candidates[:_MOST_ATTEMPTS]
    wanted = conditioner.info.start + plan.settings.reference
    listed = [c for c in candidates if abs(c.seconds - wanted) < plan.settings.template_ms / 1e3]
    return (listed or find_candidates(conditioner, plan, work, near=wanted))[:1]
