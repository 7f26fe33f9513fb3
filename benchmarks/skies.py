"""Simulated nights: one sky under each trouble, and skies of other scales.

``python -m benchmarks.skies FOLDER [NAME ...]`` writes them there as 8-bit GUPPI, with a polyco.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpirf_core import Settings
from gpirf_core.simulate import Scenario, simulate
from gpirf_core.simulate.writing import write_guppi
from gpirf_core.work import Work

CLEAN = Scenario(
    bands=6,
    centre_mhz=430.0,
    sample_rate_mhz=0.25,
    spacing_mhz=0.25,
    segment_samples=0,
    dm=30.0,
    duration=30.0,
    period=0.004713,
    emission=1.0,
    pulse_rate=700 / 30,
    snr=34.0,
    t_scint=2.0,
    scattering_ms=0.1,
    echo_ms=1.3,
    echo_rate=100.0,
    echo_power=0.03,
)

_TRANSMITTERS = {"transmitters": 25.0}
_SPARKS = {"sparks": 100.0, "lightning": 30.0}
_GAINS = {"gain_drift_db": 3.0, "gain_step_db": 8.0}
_OTHERS = {"tones": 1.0, "sweeps": 20.0, "bursts": 15.0, "jammer": 30.0, "radar": 40.0}
CONDITIONS: dict[str, dict[str, Any]] = {
    "clean": {},
    "interference": _TRANSMITTERS,
    "gains": _GAINS,
    "lulls": {"lulls": 2},
    "sparse": {"pulse_rate": CLEAN.pulse_rate / 9},
    "shots": {"shots": 4},
    "everything": _TRANSMITTERS | _SPARKS | _GAINS | {"gain_step_db": -8.0, "lulls": 2},
    "sparks": _SPARKS,
    "sideband": {"wrong_sideband": True},
    "storm": _TRANSMITTERS | _SPARKS | _OTHERS | {"saturation": 0.02, "dropouts": 0.03},
    "luminous": {"emission": 6.0},
    "bright": {"emission": 30.0},
    "no-giants": {"pulse_rate": 0.0},
    "no-pulsar": {"pulse_rate": 0.0, "emission": 0.0},
    "no-echo": {"echo_power": 0.0},
}

SLOW_PULSAR = replace(
    CLEAN,
    bands=4,
    centre_mhz=110.0,
    sample_rate_mhz=0.02,
    spacing_mhz=0.02,
    dm=12.0,
    duration=240.0,
    period=0.2531,
    pulse_rate=1.5,
    snr=120.0,
    t_scint=25.0,
    scattering_ms=3.0,
    echo_ms=36.0,
    echo_rate=25.0,
)
L_BAND_DUMPS = replace(
    CLEAN,
    bands=4,
    centre_mhz=1400.0,
    sample_rate_mhz=25.0,
    spacing_mhz=25.0,
    segment_samples=4096,
    dm=0.0,
    duration=300.0,
    period=0.001558,
    emission=0.1,
    pulse_rate=1.0,
    snr=60.0,
    t_scint=600.0,
    scattering_ms=5e-4,
    echo_power=0.0,
)


def sky(name: str, **changes: Any) -> Scenario:
    return replace(CLEAN, **(CONDITIONS[name] | changes))


def good_settings(scenario: Scenario, **changes: Any) -> Settings:
    """What an observer who knew this sky would type."""
    longest = scenario.taps.stop / (1e3 * scenario.sample_rate_mhz)
    template = 3 * scenario.scattering_ms
    known = {"template_ms": template, "delay_range_ms": (-template, 1.1 * longest)}
    return scenario.settings(**(known | changes))


def write_polyco(scenario: Scenario, path: Path) -> None:
    """TEMPO's layout, for a spin that is steady."""
    minutes = int(scenario.duration / 60) + 60
    lines = (
        f"SIMULATED 1-Jan-00 000000.00 {scenario.mjd:.11f} {scenario.dm:.6f} 0.000 -6.000",
        f"0.000000 {1 / scenario.period:.12f} 3 {minutes} 3 {scenario.centre_mhz:.3f}",
        "0.0D+00 0.0D+00 0.0D+00",
    )
    path.write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CONDITIONS))
    options = parser.parse_args()
    write_polyco(CLEAN, options.folder / "polyco.dat")
    for name in options.names or CONDITIONS:
        write_guppi(simulate(sky(name)), options.folder / f"{name}.raw", Work(), overwrite=True)


if __name__ == "__main__":
    main()
