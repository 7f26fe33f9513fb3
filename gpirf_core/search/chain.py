"""The iterative search: each block's pulses make the template for the blocks beyond it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ..arrays import Array, power
from ..conditioning.conditioner import Conditioner
from ..plan import Plan, within
from ..work import Work, chunks
from . import criteria
from .candidates import Candidate
from .cutting import cut, pulses_at_once
from .journal import Journal, Step
from .peaks import context_samples, scan
from .pulses import Pulses, Snippets
from .template import neighbours, templates_from

_STAGE = "Searching for pulses"


@dataclass(frozen=True, eq=False)
class Search:
    pulses: Pulses
    snippets: Snippets
    reference: float | None  # seconds; None where the recording came cut into pulses
    reached: tuple[float, float]
    finished: bool
    notes: tuple[str, ...] = ()
    delays: tuple[int, int] | None = None  # of the snippets, in samples, if not the plan's own
    chains: tuple[tuple[float, float], ...] = ()  # the stretches reached, if there are several

    @property
    def spans(self) -> tuple[tuple[float, float], ...]:
        """The start and stop, in seconds, of each stretch that was reached."""
        return self.chains or (self.reached,)


def search(
    conditioner: Conditioner, plan: Plan, reference: Candidate, folder: Path, work: Work
) -> Iterator[Search]:
    """Yield all that is known after each block. The journal in ``folder`` lets it resume."""
    chain = _Chain(conditioner, plan, reference, folder, work)
    blocks = chain.blocks()
    ended: set[int] = set()
    reached = [reference.seconds, reference.seconds]
    journal = chain.journal
    if not journal.steps:
        chain.start()
    resumed = {step.block for step in journal.steps}
    for number, (side, start, stop) in enumerate(blocks):
        if side in ended:
            continue
        work.report(_STAGE, number / len(blocks))
        if number not in resumed and not chain.search_block(number, start, stop):
            ended.add(side)
            continue
        reached = [min(reached[0], start), max(reached[1], stop)]
        if number not in resumed:
            yield Search(
                journal.pulses, journal.snippets, reference.seconds, (reached[0], reached[1]), False
            )
    work.report(_STAGE, 1.0)
    notes = (*_unreached(conditioner, plan, ended, reached), *chain.notes())
    yield Search(
        journal.pulses, journal.snippets, reference.seconds, (reached[0], reached[1]), True, notes
    )


def _unreached(
    conditioner: Conditioner, plan: Plan, ended: set[int], reached: list[float]
) -> Iterator[str]:
    info = conditioner.info
    spans = {-1: (0.0, reached[0] - info.start), 1: (reached[1] - info.start, info.duration)}
    for side in sorted(ended):
        yield (
            f"The stretch from {spans[side][0]:.6g} to {spans[side][1]:.6g} s was not reached: no "
            f"pulse lies within {plan.reach:.3g} s of it to make a template (--template-reach)."
        )


class _Chain:
    def __init__(
        self, conditioner: Conditioner, plan: Plan, reference: Candidate, folder: Path, work: Work
    ) -> None:
        self._conditioner, self._plan, self._work = conditioner, plan, work
        self._reference = reference
        self._live = conditioner.passband.live
        self._rule = criteria.Rule.for_streams(plan, self._live)
        self.journal = Journal(folder, (*self._live.shape, len(plan.snippet)))

    def blocks(self) -> list[tuple[int, float, float]]:
        """``(side, start, stop)`` of each block with data, alternately later and earlier.

        The first is short and is searched twice: the reference alone is a noisy template.
        """
        info, middle = self._conditioner.info, self._reference.seconds
        length = min(self._plan.reach, self._plan.settings.t_scint * 2 / 7) / 2
        half = min(length, info.duration / 16) / 2
        begin, end = info.start, info.start + info.duration
        steps = range(math.ceil(max(end - middle, middle - begin) / length))
        later = [(1, middle + half + k * length, middle + half + (k + 1) * length) for k in steps]
        earlier = [
            (-1, middle - half - (k + 1) * length, middle - half - k * length) for k in steps
        ]
        outward = [block for pair in zip_longest(later, earlier) for block in pair]
        return [
            (side, max(start, begin), min(stop, end))
            for side, start, stop in [(0, middle - half, middle + half)] * 2 + outward
            if any(self._conditioner.stretches.between(start, stop))
        ]

    def start(self) -> None:
        seconds = np.array([self._reference.seconds])
        snippet = cut(
            self._conditioner, [self._reference.stretch], seconds, self._plan.snippet, self._work
        )
        _commit_unfiltered(self.journal, -1, seconds, snippet, self._plan)

    def search_block(self, number: int, start: float, stop: float) -> bool:
        """Search and record one block, unless no pulse is near enough to make its template."""
        plan, journal, conditioner = self._plan, self.journal, self._conditioner
        members, weights = neighbours(journal.pulses, start, stop, plan.reach)
        if not members.size:
            return False
        rows = journal.pulses.row[members]
        templates = templates_from(journal.snippets, rows, weights, plan)
        # Pulses just outside the block still cast shadows into it and crowd its pulses.
        guard = max(len(plan.snippet) / plan.sample_rate, plan.separation)
        windows = conditioner.windows(
            start - guard, stop + guard, context_samples(plan), len(plan.template)
        )
        scanned = scan(conditioner, plan, windows, templates, self._work)
        events = criteria.coincidences(scanned.peaks, self._rule, plan, self._live.shape)
        if len(events) > 1 and np.diff(sorted(event.seconds for event in events)).min() < guard:
            profile = criteria.shadow_profile(journal.snippets.read(rows[:3]), templates, plan)
            events = criteria.outside_shadows(events, profile, plan)
        events.sort(key=lambda event: event.seconds)
        stretches = [window.stretch for window in windows]
        kept, snr, crowded = self._keep(events, stretches, templates, scanned.noise, start, stop)
        samples = np.array([len(window.own) for window in windows])[:, None, None] * self._live
        step = Step(
            number,
            int(samples.sum()),
            float(np.sum(samples * (1 - scanned.covered))),
            scanned.not_finite,
            crowded,
        )
        seconds = np.array([event.seconds for event in kept])
        journal.commit(step, seconds, _mean_snr(snr), snr, np.array([e.snr > 0 for e in kept]))
        return True

    def _keep(
        self,
        events: list[criteria.Event],
        stretches: list[int],
        templates: Array,
        noise: Array,
        start: float,
        stop: float,
    ) -> tuple[list[criteria.Event], Array, int]:
        """Write the snippets of the events that are new, sharp and alone."""
        plan = self._plan
        kept, snrs, crowded = [], [np.empty((0, *self._live.shape))], 0
        all_seconds = np.array([event.seconds for event in events])
        for part in chunks(len(events), pulses_at_once(self._conditioner, plan.snippet)):
            ends = all_seconds[[part.start, part.stop - 1]] + np.array([-1, 1]) * plan.separation
            low, high = (
                np.searchsorted(all_seconds, ends[0]),
                np.searchsorted(all_seconds, ends[1], "right"),
            )
            nearby, seconds = events[low:high], all_seconds[low:high]
            windows = [event.window for event in nearby]
            snippets = cut(
                self._conditioner,
                [stretches[w] for w in windows],
                seconds,
                plan.snippet,
                self._work,
            )
            snr, sharp = criteria.measure(snippets, templates, noise[windows], plan)
            alone = np.zeros(len(nearby), bool)
            alone[sharp] = criteria.well_separated(seconds[sharp], plan)
            own = np.isin(np.arange(low, high), range(part.start, part.stop))
            own &= (seconds >= start) & (seconds < stop) & self._is_new(seconds)
            crowded += int(np.sum(own & sharp & ~alone))
            chosen = np.flatnonzero(own & alone)
            self.journal.write_snippets(snippets[chosen])
            kept += [nearby[i] for i in chosen]
            snrs.append(snr[chosen])
        return kept, np.concatenate(snrs), crowded

    def _is_new(self, seconds: Array) -> Array:
        known = self.journal.pulses.seconds
        radius = max(criteria.same_pulse_radius(self._plan), self._plan.separation)
        return np.searchsorted(known, seconds - radius) == np.searchsorted(known, seconds + radius)

    def notes(self) -> Iterator[str]:
        steps = self.journal.steps
        if self._rule.note:
            yield self._rule.note
        masked = sum(step.masked for step in steps) / max(sum(step.samples for step in steps), 1)
        if masked > 1e-4:
            yield (
                f"{masked:.2%} of the dedispersed samples lack data (zero-filled, lost, or swept "
                "past the end) and are masked."
            )
        if not_finite := sum(step.not_finite for step in steps):
            yield f"About {not_finite} samples are NaN or infinite, and are masked."
        if crowded := sum(step.too_close for step in steps):
            apart = 1e3 * self._plan.separation
            yield f"{crowded} pulses are left out for lying within {apart:g} ms of another."


def take_as_cut(conditioner: Conditioner, plan: Plan, folder: Path, work: Work) -> Iterator[Search]:
    """For a recording in which each segment holds one pulse at a stated sample."""
    info, stretches = conditioner.info, conditioner.stretches
    journal = Journal(folder, (info.bands, info.polarisations, len(plan.snippet)))
    parts = chunks(len(stretches.start), pulses_at_once(conditioner, plan.snippet))
    reached = (info.start, info.start + info.duration)
    for number in range(len(journal.steps), len(parts)):
        work.report("Reading the pulses", number / len(parts))
        chosen = np.arange(len(stretches.start))[parts[number]]
        seconds = stretches.seconds(chosen, info.pulse_sample or 0.0)
        snippets = cut(conditioner, chosen.tolist(), seconds, plan.snippet, work)
        _commit_unfiltered(journal, number, seconds, snippets, plan)
        yield Search(journal.pulses, journal.snippets, None, reached, False)
    work.report("Reading the pulses", 1.0)
    yield Search(journal.pulses, journal.snippets, None, reached, True)


def _commit_unfiltered(
    journal: Journal, block: int, seconds: Array, snippets: Array, plan: Plan
) -> None:
    """With no template to match, a pulse's S/N is its energy above the noise."""
    heads = snippets[..., within(plan.template, plan.snippet)]
    present = np.count_nonzero(heads, axis=-1)
    snr = power(heads).sum(axis=-1) - present
    journal.write_snippets(snippets)
    detected = snr > plan.settings.snr_threshold + 2 * np.sqrt(present)
    journal.commit(Step(block), seconds, _mean_snr(snr).clip(0), snr.clip(0), detected)


def _mean_snr(stream_snr: Array) -> Array:
    return stream_snr.sum(axis=(1, 2)) / np.maximum(np.count_nonzero(stream_snr, axis=(1, 2)), 1)
