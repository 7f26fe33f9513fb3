"""Write voltages as recorders do, from the formats' descriptions."""

import astropy.units as u
import h5py
import numpy as np
from astropy.time import Time
from baseband import vdif

from .first_principles import EPOCH, FREQUENCY_MHZ, MJD, RATE, SECOND_OF_DAY

COUNTS = 10.0  # for a voltage of 1


def as_bytes(values):
    parts = np.stack([values.real, values.imag], -1) if np.iscomplexobj(values) else values
    return np.rint(COUNTS * parts).clip(-127, 127).astype(np.int8)


def guppi_blocks(
    voltages, frequency=FREQUENCY_MHZ, *, length=2**15, lower=False, quoted=False, **cards
):
    """The bytes of each block of ``[band, polarisation, sample]``."""
    sign, (bands, polarisations, samples) = -1 if lower else 1, voltages.shape
    voltages = voltages[::-1].conj() if lower else voltages
    sample_bytes, overlap = 2 * bands * polarisations, cards.get("OVERLAP", 0)
    header = {
        "SRC_NAME": "J0000+00",
        "TELESCOP": "Arecibo",
        "PKTFMT": "1SFA",
        "OBSFREQ": float(np.mean(frequency)),
        "OBSBW": sign * bands * RATE / 1e6,
        "CHAN_BW": sign * RATE / 1e6,
        "TBIN": 1 / RATE,
        "OBSNCHAN": bands,
        "NPOL": polarisations**2,
        "NBITS": 8,
        "STT_IMJD": MJD,
        "STT_SMJD": SECOND_OF_DAY,
        "STT_OFFS": 0,
        "PKTSIZE": 64 * sample_bytes,
        "OVERLAP": 0,
        "BLOCSIZE": length * sample_bytes,
    } | cards
    blocks = []
    for first in range(0, samples - length + 1, length - overlap):
        text = "".join(
            _card(key, value, quoted)
            for key, value in (header | {"PKTIDX": first // 64}).items()
            if value is not None
        )
        head = (text + "END".ljust(80)).encode()
        head += bytes(-len(head) % 512 if header.get("DIRECTIO") else 0)
        samples_last = voltages[..., first : first + length].transpose(0, 2, 1)
        blocks.append(head + as_bytes(samples_last).tobytes())
    return blocks


def _card(key, value, quoted):
    text = f"'{value!s:<8}'" if quoted or isinstance(value, str) else f"{value!r:>20}".upper()
    return f"{key:<8}= {text}".ljust(80)


def write_guppi(path, voltages, *arguments, **options):
    path.write_bytes(b"".join(guppi_blocks(voltages, *arguments, **options)))
    return path


def write_dada(path, voltages, first=0, lower=False, real=False, **keys):
    """With ``real``, the voltages are real samples at twice the rate."""
    bands, polarisations, _ = voltages.shape
    voltages = voltages[::-1].conj() if lower else voltages
    payload = as_bytes(voltages.transpose(2, 1, 0))
    header = {
        "HDR_VERSION": 1.0,
        "HDR_SIZE": 4096,
        "SOURCE": "J0000+00",
        "UTC_START": EPOCH.replace("T", "-"),
        "OBS_OFFSET": first * payload[0].size,
        "FILE_SIZE": payload.size,
        "FREQ": FREQUENCY_MHZ[:bands].mean(),
        "BW": (-1 if lower else 1) * bands * RATE / 1e6,
        "TSAMP": 1e6 / RATE / (2 if real else 1),
        "NBIT": 8,
        "NDIM": 1 if real else 2,
        "NPOL": polarisations,
        "NCHAN": bands,
    } | keys
    text = "".join(f"{key} {value}\n" for key, value in header.items() if value is not None)
    path.write_bytes(text.encode().ljust(4096, b"\0") + payload.tobytes())
    return path


def as_real(voltages, lower=False):
    """Real samples at twice the rate, in which 0 Hz is a band's lower edge, or else its upper."""
    count = voltages.shape[-1]
    spectra = np.fft.fftshift(np.fft.fft(voltages.conj() if lower else voltages), axes=-1)
    return 2 * np.fft.ifft(spectra, 2 * count).real


def write_vdif(path, streams, rate, bits=8):
    """``streams[stream, sample]`` of unit variance, one to a thread."""
    per_frame = 5000
    with vdif.open(
        str(path),
        "ws",
        edv=1,
        sample_rate=rate * u.Hz,
        samples_per_frame=per_frame,
        nthread=len(streams),
        nchan=1,
        complex_data=np.iscomplexobj(streams),
        bps=bits,
        time=Time(EPOCH),
    ) as stream:
        # Each width of code has its own best level; 8 bits leave room for the pulses.
        level = 0.3 if bits == 8 else 2.17
        stream.write(level * streams.T[: streams.shape[1] // per_frame * per_frame])
    return path


def write_segments(path, voltage, start, frequency=FREQUENCY_MHZ, **attributes):
    with h5py.File(path, "w") as file:
        file["voltage"], file["start"], file["frequency"] = voltage, start, frequency
        file.attrs.update({"epoch": EPOCH, "sample_rate": RATE} | attributes)
    return path
