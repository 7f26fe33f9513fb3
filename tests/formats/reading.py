"""What a recording holds, in the forms that the tests compare."""

import numpy as np
import scipy.signal
from astropy.time import Time

from gpirf_core import ReadOptions, open_recording

from .writers import START


def opened(folder, content, name="a.dat", **options):
    """Of one file's bytes or blocks, or of a dictionary of several files'."""
    files = content if isinstance(content, dict) else {name: content}
    for file, blocks in files.items():
        (folder / file).write_bytes(blocks if isinstance(blocks, bytes) else b"".join(blocks))
    return open_recording([folder / file for file in files], ReadOptions(**options))


def everything(recording):
    """With zeros in the gaps."""
    info = recording.info
    firsts = np.rint(info.segment_start * info.sample_rate).astype(int)
    out = np.zeros((info.bands, info.polarisations, firsts[-1] + info.segment_length[-1]), complex)
    for segment, (first, count) in enumerate(zip(firsts, info.segment_length, strict=True)):
        out[..., first : first + count] = recording.read(segment, 0, count)
    return out


def assert_holds(recording, samples):
    np.testing.assert_allclose(everything(recording), samples, rtol=1e-6, atol=1e-6)


def assert_holds_real(recording, real):
    """Even samples are the real parts, with every other sign turned to centre the band."""
    signs = (-1.0) ** np.arange(real.shape[-1] // 2)
    found = everything(recording).real
    np.testing.assert_allclose(found, real[..., : 2 * len(signs) : 2] * signs, rtol=1e-6, atol=1e-6)


def analytic(real):
    """By SciPy, with the middle of the band at zero frequency."""
    return scipy.signal.hilbert(real)[..., ::2] * (-1.0) ** np.arange(real.shape[-1] // 2)


def late(recording):
    """Seconds after START."""
    return (Time(recording.info.epoch) - Time(START)).sec


def noted(recording, *words):
    return any(all(word in note for word in words) for note in recording.info.notes)
