"""The filter's own transform beside FFT libraries, on one core. Takes about a minute.

The libraries come from ``pip install pyfftw ducc0 mkl_fft``; any that is missing is left out.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

from gpirf_core.arrays import Array
from gpirf_core.convolution.buffers import aligned
from gpirf_core.convolution.circular_filter import CircularFilter

from .tables import print_machine, print_table

_SIZES = (2**12, 2**16, 2**18, 2**20)  # a dump; a narrow band; a snippet and a window at DM 71
_SAMPLES = 2**21
_ROUNDS = 9

_Transforms = tuple[Callable[[], object], Callable[[], object]]  # forward and back, in place


def _scipy(x: Array, planning: float) -> _Transforms:
    return partial(scipy.fft.fft, x, overwrite_x=True), partial(
        scipy.fft.ifft, x, norm="forward", overwrite_x=True
    )


def _fftw(x: Array, planning: float) -> _Transforms:
    import pyfftw

    plan = partial(pyfftw.FFTW, x, x, flags=["FFTW_MEASURE"], planning_timelimit=planning)
    return plan(direction="FFTW_FORWARD").execute, plan(direction="FFTW_BACKWARD").execute


def _ducc(x: Array, planning: float) -> _Transforms:
    import ducc0

    transform = partial(ducc0.fft.c2c, x, axes=(x.ndim - 1,), out=x)
    return partial(transform, forward=True), partial(transform, forward=False)


def _mkl(x: Array, planning: float) -> _Transforms:
    import mkl_fft

    return partial(mkl_fft.fft, x, out=x), partial(mkl_fft.ifft, x, norm="forward", out=x)


_LIBRARIES = {"pyFFTW": _fftw, "ducc0": _ducc, "MKL": _mkl, "SciPy": _scipy}


def _convolve(transforms: _Transforms, x: Array, spectrum: Array) -> None:
    transforms[0]()
    x *= spectrum
    transforms[1]()


def _nanoseconds(size: int, planning: float) -> dict[str, float]:
    """For each sample, to filter two polarisations: the least of several rounds, turn about."""
    x, rng = aligned((_SAMPLES // (2 * size), 2, size)), np.random.default_rng(0)
    signal = rng.standard_normal((*x.shape, 2), np.float32).view(np.complex64)[..., 0]
    spectrum = np.exp(2j * np.pi * rng.random((2, size))).astype(np.complex64)
    expected = np.fft.ifft(np.fft.fft(signal) * spectrum)
    jobs = {"gpirf": partial(CircularFilter(np.fft.ifft(spectrum)).apply, x)}
    for name, library in _LIBRARIES.items():
        try:
            jobs[name] = partial(_convolve, library(x, planning), x, spectrum / np.float32(size))
        except ImportError:
            continue
    least = dict.fromkeys(jobs, np.inf)
    with threadpool_limits(1):
        for name in list(jobs) * _ROUNDS:
            x[:] = signal
            began = time.process_time()
            jobs[name]()
            least[name] = min(least[name], 1e9 * (time.process_time() - began) / _SAMPLES)
            if np.abs(x - expected).max() > 1e-4:
                raise RuntimeError(f"{name} gave another answer")
    return least


def _rows(planning: float) -> Iterator[list[str]]:
    for size in _SIZES:
        times = _nanoseconds(size, planning)
        ours = times.pop("gpirf")
        others = [f"{times[name]:.1f}" if name in times else "missing" for name in _LIBRARIES]
        yield [f"{size:,}", f"{ours:.1f}", *others, f"{min(times.values()) / ours:.2f}×"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planning", type=float, default=10.0, help="seconds for an FFTW plan")
    planning = parser.parse_args().planning
    print_machine()
    print("Nanoseconds of processor time for each sample of a circular convolution.")
    print_table(["Samples", "gpirf", *_LIBRARIES, "Lead over the best"], _rows(planning))


if __name__ == "__main__":
    main()
