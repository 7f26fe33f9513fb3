"""One simulated band at the paper's size: 9627 pulses in two hours, at 320 ns."""

from functools import lru_cache
from typing import Any

import numpy as np

from gpirf_core import Run, Settings, analyse, from_arrays
from gpirf_core.arrays import Array
from gpirf_core.simulate import Scenario, Truth
from gpirf_core.simulate.scoring import Matches, match_pulses
from gpirf_core.simulate.screen import complex_noise, generator

PULSES, DURATION = 9627, 7200.0
BEFORE, LENGTH = 1250, 12500  # samples: −0.4 to 3.6 ms
PAPER_SNR = 52.0  # of the faintest pulses; OMP at γ = 5 then captures about 0.75
_TOGETHER = 64


def paper_truth(snr: float = PAPER_SNR, paths: int = 0, **changes: Any) -> Truth:
    facts: dict[str, Any] = {"duration": DURATION, "bands": 1, "sample_rate_mhz": 3.125}
    facts |= {"segment_samples": 2**14, "pulse_rate": 1.02 * PULSES / DURATION}
    truth = Truth(Scenario(snr=snr, paths=paths, **facts, **changes))
    kept = np.linspace(0, len(truth.pulse_seconds) - 1, PULSES).astype(int)
    truth.pulse_seconds = truth.pulse_seconds[kept]
    return truth


class _Snippets:
    """Each pulse already cut out, since one band alone is too faint to search."""

    shape, dtype = (PULSES, 1, 2, LENGTH), np.complex64

    def __init__(self, truth: Truth) -> None:
        self._truth = truth
        self._responses = lru_cache(8)(self._make_responses)

    def _make_responses(self, group: int) -> Array:
        return self._truth.response(0, self._truth.pulse_seconds[group * _TOGETHER :][:_TOGETHER])

    def __getitem__(self, index: tuple[int, slice, slice, slice]) -> Array:
        pulse, scenario = index[0], self._truth.scenario
        voltages = complex_noise(generator(scenario, 9, pulse), self.shape[1:])
        response = self._responses(pulse // _TOGETHER)[pulse % _TOGETHER]
        first = BEFORE + scenario.taps.start
        voltages[..., first : first + len(response)] += (
            self._truth.amplitudes[pulse, ..., None] * response
        )
        return voltages[index[1:]]


def read_pulses(truth: Truth) -> tuple[Run, Matches]:
    scenario = truth.scenario
    truth.screen(0)
    recording = from_arrays(
        _Snippets(truth),
        start=truth.pulse_seconds - BEFORE / scenario.sample_rate,
        frequency=scenario.frequency_mhz,
        sample_rate=scenario.sample_rate,
        epoch=scenario.epoch,
        pulse_sample=BEFORE,
    )
    run = analyse(recording, Settings(), until="search")
    return run, match_pulses(truth, run.pulses.seconds)
