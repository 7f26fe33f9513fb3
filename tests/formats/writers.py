"""Bytes as each recorder writes them, from the formats' descriptions and with none of gpirf."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

START = "2018-05-07T09:07:12"
MJD, SECOND = 58245, 32832
CENTRE_MHZ = 327.0
FILL = struct.pack("<I", 0x11223344)


def integers(seed, *shape, highest=100):
    """Complex, with no part zero."""
    rng = np.random.default_rng(seed)
    real, imaginary = rng.integers(1, highest, (2, *shape)) * rng.choice([-1, 1], (2, *shape))
    return real + 1j * imaginary


def parts(samples):
    """``[band, polarisation, time, part]``."""
    if np.iscomplexobj(samples):
        return np.stack([samples.real, samples.imag], axis=-1)
    return samples[..., None]


def packed(codes, bits, high_first=False):
    shifts = np.arange(0, 8, bits)[:: -1 if high_first else 1]
    codes = np.ascontiguousarray(codes).astype(int).reshape(-1, len(shifts))
    return (codes << shifts).sum(axis=1).astype(np.uint8).tobytes()


def nearest(values, levels):
    return np.abs(values[..., None] - np.array(levels)).argmin(axis=-1)


def heaps(samples, length):
    """``[band, polarisation, heap, time, part]``."""
    return parts(samples.reshape(*samples.shape[:2], -1, length))


def ordered(values, axes, dtype="i1"):
    return values.transpose(axes).astype(dtype).tobytes()


def time_first(samples, dtype="i1"):
    return ordered(parts(samples), (2, 0, 1, 3), dtype)


def band_first(samples, dtype="i1"):
    return ordered(parts(samples), (0, 2, 1, 3), dtype)


TWO_BITS = (3.335875, 1, -1, -3.335875)


@dataclass(frozen=True)
class Recorder:
    format: str
    keys: dict
    pack: Callable  # a block of ``[band, polarisation, time]`` to bytes
    levels: tuple = tuple(range(-128, 128))
    multiple: int = 1  # of samples in a block
    options: dict = field(default_factory=dict)
    bands: int | None = None
    polarisations: int | None = None
    real: bool = False

    def samples(self, seed, bands, polarisations, count):
        shape = (2, self.bands or bands, self.polarisations or polarisations, count)
        real, imaginary = np.random.default_rng(seed).choice(np.array(self.levels, float), shape)
        return real if self.real else real + 1j * imaginary

    def write(self, samples, blocks=1, lower=False, **keys):
        """With ``lower``, the samples are still as recorded."""
        bands, polarisations, _ = samples.shape
        pieces = [self.pack(piece) for piece in np.split(samples, blocks, axis=-1)]
        sign, interval = -1 if lower else 1, 0.5 if self.real else 1.0
        if self.format == "dada":
            own = {"NPOL": polarisations, "NDIM": 2 - self.real, "BW": sign * bands}
            return dada(b"".join(pieces), bands, **own | {"TSAMP": interval} | self.keys | keys)
        own = {"NPOL": polarisations**2, "OBSBW": float(sign * bands), "CHAN_BW": float(sign)}
        return b"".join(guppi(pieces, bands, **own | {"TBIN": interval / 1e6} | self.keys | keys))


def _two_bits(levels, high_first):
    return lambda z: packed(nearest(parts(z).transpose(0, 2, 1, 3), levels), 2, high_first)


def _parkes(samples):
    return ordered(heaps(samples, 2048) + 32768, (2, 0, 1, 3, 4), "<u2")


def _meerkat(samples):
    return ordered(heaps(samples, 256), (2, 1, 0, 3, 4))


def _swapped(samples):
    return samples[..., np.arange(samples.shape[-1]) ^ 1]


_NRAO, _WIDE = {"packing": "nrao"}, tuple(range(-32767, 32768, 257))
# fmt: off
RECORDERS = {
    "GUPPI 8-bit": Recorder("guppi", {}, band_first),
    "GUPPI 8-bit, SIMPLE": Recorder("guppi", {"PKTFMT": "SIMPLE"}, time_first),
    "GUPPI 8-bit, real": Recorder("guppi", {}, band_first, multiple=2, bands=1, real=True),
    "GUPPI 16-bit": Recorder("guppi", {"NBITS": 16}, lambda z: band_first(z, "<i2"), _WIDE),
    "GUPPI 2-bit": Recorder("guppi", {"NBITS": 2}, _two_bits(TWO_BITS, True), TWO_BITS, 2),
    "GUPPI 2-bit, NRAO": Recorder(
        "guppi", {"NBITS": 2}, _two_bits(TWO_BITS[::-1], False), TWO_BITS, 2, _NRAO),
    "GUPPI 4-bit": Recorder(
        "guppi", {"NBITS": 4}, lambda z: packed(parts(z).transpose(0, 2, 1, 3) % 16, 4, True),
        tuple(range(-8, 8))),
    "GUPPI 4-bit, NRAO": Recorder(
        "guppi", {"NBITS": 4}, lambda z: packed(heaps(z, 2).transpose(0, 2, 1, 4, 3) + 7.5, 4),
        tuple(np.arange(16) - 7.5), 2, _NRAO),
    "DADA TFP": Recorder("dada", {"ORDER": "TFP"}, time_first),
    "DADA baseband": Recorder("dada", {}, lambda z: ordered(parts(z), (2, 1, 0, 3))),
    "DADA real": Recorder("dada", {"INSTRUMENT": "EDD"}, time_first, multiple=2, real=True),
    "DADA CASPSR": Recorder(
        "dada", {"INSTRUMENT": "CASPSR"}, lambda z: ordered(heaps(z, 4), (2, 0, 1, 3, 4)),
        multiple=4, bands=1, real=True),
    "DADA KPSR": Recorder(
        "dada", {"INSTRUMENT": "KPSR"}, lambda z: ordered(heaps(z, 128), (2, 0, 1, 3, 4)),
        multiple=128, polarisations=1),
    "DADA MKBF": Recorder("dada", {"INSTRUMENT": "MKBF", "ORDER": "TF"}, _meerkat, multiple=256),
    "DADA MeerKAT": Recorder(
        "dada", {"INSTRUMENT": "MeerKAT", "ORDER": "FT"}, _meerkat, multiple=256),
    "DADA MKBFRo": Recorder(
        "dada", {"INSTRUMENT": "MKBFRo"}, lambda z: _meerkat(_swapped(z)), multiple=256),
    "DADA UWB 16-bit": Recorder(
        "dada", {"INSTRUMENT": "Medusa", "NBIT": 16}, _parkes, _WIDE, 2048, bands=1),
    "DADA UWB 8-bit": Recorder("dada", {"INSTRUMENT": "Apollo"}, time_first, bands=1),
    "DADA dspsr": Recorder(
        "dada", {"INSTRUMENT": "dspsr", "NBIT": 32}, lambda z: time_first(z, "<f4"),
        tuple(np.arange(-99, 99) / 8)),
}
# fmt: on


def dada(payload, bands, tail="", **changes):
    """A key that is changed to None is left out. ``tail`` follows the keys."""
    keys = {
        "HDR_VERSION": "1.0", "HDR_SIZE": 4096, "SOURCE": "B1937+21", "OBS_OFFSET": 0,
        "UTC_START": START.replace("T", "-"), "FREQ": CENTRE_MHZ, "BW": bands, "TSAMP": 1.0,
        "NCHAN": bands, "NPOL": 2, "NDIM": 2, "NBIT": 8, **changes,
    }  # fmt: skip
    lines = "".join(f"{key:<12} {value}\n" for key, value in keys.items() if value is not None)
    return (lines + tail).encode("latin-1").ljust(changes.get("HDR_SIZE") or 4096, b"\0") + payload


def guppi(payloads, bands, first=0, step=None, padded=True, **changes):
    """Each block's bytes. PKTIDX counts packets of PKTSIZE, three a block, unless given a step."""
    size = len(payloads[0])
    keys = {
        "BACKEND": "GUPPI", "SRC_NAME": "B1937+21", "PKTFMT": "1SFA", "OBSFREQ": CENTRE_MHZ,
        "OBSBW": float(bands), "CHAN_BW": 1.0, "TBIN": 1e-6, "OBSNCHAN": bands, "NPOL": 4,
        "NBITS": 8, "OVERLAP": 0, "BLOCSIZE": size, "STT_IMJD": MJD, "STT_SMJD": SECOND,
        "STT_OFFS": 0, "PKTSIZE": size, **changes,
    }  # fmt: skip
    multiple, blocks = 512 if keys.get("DIRECTIO") else 1, []
    step = step or size // keys["PKTSIZE"]
    for number, payload in enumerate(payloads):
        cards = [
            f"{key:<8}= " + (f"'{value:<8}'" if isinstance(value, str) else f"{value!s:>20}")
            for key, value in (keys | {"PKTIDX": first + number * step}).items()
            if value is not None
        ]
        header = "".join(card.ljust(80) for card in [*cards, "END"]).encode()
        padding = bytes(-len(payload) % multiple * padded)
        blocks.append(header + bytes(-len(header) % multiple) + payload + padding)
    return blocks


VDIF_LEVELS = {
    1: np.array([-1, 1]),
    2: np.array([-3.316505, -1, 1, 3.316505]),
    4: (np.arange(16) - 8) / 2.95,
    8: (np.arange(256) - 127.5) / 35.5,
}


@dataclass(frozen=True)
class Vdif:
    """Threads of ``codes[thread, channel, time, part]``, cut into frames."""

    codes: np.ndarray
    length: int = 64  # samples in a frame
    per_second: int = 100
    bits: int = 8
    first: int = 0  # frames after START
    legacy: bool = False

    @classmethod
    def random(cls, frames, threads=2, channels=1, real=False, seed=0, **facts):
        shape = (threads, channels, frames * facts.get("length", 64), 2 - real)
        highest = 2 ** facts.get("bits", 8)
        return cls(np.random.default_rng(seed).integers(0, highest, shape, np.uint8), **facts)

    @property
    def streams(self):
        """``[stream, time]``."""
        values = VDIF_LEVELS[self.bits][self.codes].reshape(-1, *self.codes.shape[2:])
        return values[..., 0] + 1j * values[..., 1] if values.shape[-1] == 2 else values[..., 0]

    @property
    def order(self):
        frames = range(self.codes.shape[2] // self.length)
        return [(thread, frame) for frame in frames for thread in range(len(self.codes))]

    def frame(self, thread, frame, invalid=False, late=0, number=None, called=None):
        codes = self.codes[thread, :, frame * self.length :][:, : self.length].transpose(1, 0, 2)
        payload, header = packed(codes, self.bits), 16 if self.legacy else 32
        second, own_number = divmod(self.first + frame, self.per_second)
        second += (MJD - 58119) * 86400 + SECOND + late  # after 2018-01-01, which is epoch 36
        kind = codes.shape[2] - 1 << 31 | self.bits - 1 << 26
        words = (
            invalid << 31 | self.legacy << 30 | second,
            36 << 24 | (own_number if number is None else number),
            codes.shape[1].bit_length() - 1 << 24 | (header + len(payload)) // 8,
            kind | (thread if called is None else called) << 16,
        )
        return struct.pack("<4I", *words).ljust(header, b"\0") + payload

    def frames(self, order=None):
        return [self.frame(*at) for at in (self.order if order is None else order)]

    def fill(self):
        size = len(self.frame(0, 0))
        return struct.pack("<4I", 1 << 31, 0, size // 8, 0) + FILL * (size // 4 - 4)


def crc(message, length, polynomial):
    degree = polynomial.bit_length() - 1
    message <<= degree
    for bit in reversed(range(length)):
        if message >> bit + degree & 1:
            message ^= polynomial << bit
    return message


def mark5b(streams, per_second, first=0, mjd=MJD, second=SECOND):
    """Each frame's bytes, of ``[stream, time]`` at the four levels of 2 bits."""
    length, frames = 40_000 // len(streams), []
    codes = np.array([0, 2, 1, 3])[nearest(streams.T, VDIF_LEVELS[2])]  # the sign bit is lower
    for frame in range(streams.shape[1] // length):
        seconds, number = divmod(first + frame, per_second)
        days, seconds = divmod(second + seconds, 86400)
        code = int(f"{(mjd + days) % 1000:03}{seconds:05}{number * 10_000 // per_second:04}", 16)
        words = (0xABADDEED, number, code >> 16, code % 2**16 << 16 | crc(code, 48, 0x18005))
        frames.append(struct.pack("<4I", *words) + packed(codes[frame * length :][:length], 2))
    return frames
