"""Do the echo's errors cover the truth, and is an echo ever invented? Whole runs, many seeds."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpirf_core import Run, analyse, retune
from gpirf_core.simulate import Scenario, simulate

from .tables import print_machine, print_table

# The demo's span in frequency with fewer bands, for a third of its time.
SMALLER = Scenario(bands=9, spacing_mhz=7.0, duration=600.0, echo_power=0.02)


def _solve(scenario: Scenario) -> tuple[Run, Run]:
    settings = scenario.settings(doppler_points=151, as_given=True)
    run = analyse(simulate(scenario), settings, until="wavefield")
    return run, retune(run, method="wiener")


def _offsets(run: Run, scenario: Scenario) -> list[tuple[float, float]]:
    """Measured less true, and the quoted error, of each quantity."""
    assert run.echo and run.echo.by_frequency, f"no echo with seed {scenario.seed}"
    fit, error, colour = run.echo.fit, run.echo.error, run.echo.by_frequency
    delay = float(np.mean([scenario.echo_at(f) for f in scenario.frequency_mhz]))
    return [
        (fit.y - delay, error.y),
        (fit.x - scenario.echo_rate, error.x),
        (colour.exponent - scenario.echo_exponent, colour.exponent_error),
    ]


def _coverage(seeds: int) -> Iterator[list[str]]:
    scenarios = [replace(SMALLER, seed=seed) for seed in range(seeds)]
    table = np.array([[_offsets(run, each) for run in _solve(each)] for each in scenarios])
    for m, method in enumerate(("OMP", "Wiener")):
        for q, quantity in enumerate(("τ (ms)", "τ̇ (µs/day)", "exponent")):
            offset, error = table[:, m, q].T
            bias = f"{offset.mean():+.4f} ± {offset.std(ddof=1) / np.sqrt(seeds):.4f}"
            covered = f"{np.mean(np.abs(offset) < error):.0%}"
            yield [method, quantity, bias, f"{offset.std():.4f}", f"{error.mean():.4f}", covered]


def _detections(seeds: int) -> Iterator[list[str]]:
    for share in (0.0, 0.002):
        scenarios = (replace(SMALLER, seed=s, echo_power=share) for s in range(seeds))
        found = np.array([[run.echo is not None for run in _solve(each)] for each in scenarios])
        yield [f"{share:.1%}", *(f"{count} of {seeds}" for count in found.sum(axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    seeds = parser.parse_args().seeds
    print_machine()
    header = ["Method", "Quantity", "Bias", "Scatter", "Mean quoted error", "1σ covers the truth"]
    print_table(header, _coverage(seeds))
    print_table(["Echo's power", "Found by OMP", "Found by Wiener"], _detections(seeds // 4))


if __name__ == "__main__":
    main()
