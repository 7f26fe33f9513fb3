"""A simulated scan at the paper's geometry: 19 bands of 3.125 MHz at DM 71, as 8-bit GUPPI."""

from pathlib import Path

from baseband.guppi import GUPPIHeader

from gpirf_core.simulate import Scenario, simulate
from gpirf_core.simulate.writing import write_guppi
from gpirf_core.work import Work

# The screen stands still, so that a short scan can be repeated to make a long one.
SCAN = Scenario(
    duration=6.04,
    sample_rate_mhz=3.125,
    segment_samples=0,
    dm=71.02,
    pulse_rate=1.8,
    snr=100.0,
    emission=0.0,
    t_scint=1e6,
    echo_power=0.0,
)
SETTINGS = SCAN.settings(
    t_scint=70.0,
    template_ms=0.4,
    delay_range_ms=(-0.4, 3.6),
    polarisation_delay_ns=0.0,
    doppler_limit_millihz=25.0,
)


def write_scan(path: Path) -> Path:
    if not path.exists():
        write_guppi(simulate(SCAN), path, Work())
    return path


def write_repeated(scan: Path, path: Path, times: int) -> Path:
    if path.exists():
        return path
    size, packet = scan.stat().st_size, 0
    with scan.open("rb") as source, path.open("wb") as target:
        for _ in range(times):
            source.seek(0)
            while source.tell() < size:
                header = GUPPIHeader.fromfile(source).copy()
                header["PKTIDX"] = packet
                header.tofile(target)
                target.write(source.read(header["BLOCSIZE"]))
                packet += header["BLOCSIZE"] // header["PKTSIZE"]
    return path
