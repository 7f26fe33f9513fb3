"""Cut and corrupt recordings and timing files. Each must give a result or an ``InputError``.

Usage: python -m tests.formats.fuzzing COUNT [FIRST_SEED]
"""

import io
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from functools import cache, lru_cache
from pathlib import Path

import baseband.data
import numpy as np

from gpirf_core import InputError, ReadOptions, open_recording
from gpirf_core.recording.describe import describe
from gpirf_core.recording.inspection import sample_warnings

from .. import timing_files
from .writers import FILL, RECORDERS, VDIF_LEVELS, Vdif, mark5b

SKY = {"frequency_mhz": (1400,), "sideband": "lower", "layout": "pairs", "date": "2016-01-01"}
WORDS = (
    "", "0", "-1", "1", "2", "3", "4", "16", "32", "0.5", "-0.0", "1e-300", "1e-9", "1e300", "nan",
    "inf", "65536", "9" * 18, "9" * 40, "1D3", "1/0", "unset", "'", "µ", "²", "\0", "\n", "@",
)  # fmt: skip


@cache
def originals():
    """``(name, bytes, options)`` of recordings, and ``(name, bytes, None)`` of timing files."""
    found = []
    cards = {"DIRECTIO": 1, "PKTSTART": 0, "NANTS": 1, "PIPERBLK": 1, "CHAN_DM": 3.0}
    keys = {"MJD_START": "58245.3800000", "PICOSECONDS": 0, "OS_FACTOR": "1/1", "FILE_SIZE": 0}
    for recorder in RECORDERS.values():
        samples = recorder.samples(0, 2, 2, max(96, 3 * recorder.multiple))
        for extra in ({}, cards if recorder.format == "guppi" else keys | {"OBS_OVERLAP": 0}):
            found.append(("a.raw", recorder.write(samples, 3, **extra), recorder.options))
    plain = RECORDERS["GUPPI 8-bit"]
    found.append(("a.raw", plain.write(plain.samples(0, 2, 2, 160), 40), {}))
    for bits, real, legacy in (
        (1, True, False),
        (2, True, True),
        (4, False, False),
        (8, False, False),
    ):
        scan = Vdif.random(12, 2, 2, real, bits=bits, legacy=legacy, per_second=5)
        found += 3 * [("a.vdif", b"".join(scan.frames()), SKY)]
    found.append(("a.vdif", Path(baseband.data.SAMPLE_VDIF).read_bytes(), SKY))
    streams = np.random.default_rng(0).choice(VDIF_LEVELS[2], (8, 20_000))
    found += 4 * [("a.m5b", b"".join(mark5b(streams, 50, 48)), SKY | {"streams": 8})]
    found += 2 * [("a.m4", Path(baseband.data.SAMPLE_MARK4_16TRACK).read_bytes(), SKY)]
    return found + 2 * _timing_originals()


def _timing_originals():
    predictor = timing_files.predictor(timing_files.segment([(1.0, 0.02), (2.7e6, 0), (0.1, 0)]))
    texts = (timing_files.polyco(), timing_files.newpolyco(), predictor)
    found = 2 * [("a.polyco", text.encode(), None) for text in texts]
    for table in (timing_files.polyco_table(), timing_files.predictor_table(predictor)):
        found.append(("a.fits", timing_files.write_archive(io.BytesIO(), table).getvalue(), None))
    return found


@lru_cache(maxsize=256)
def _matches(pattern, content):
    return list(re.finditer(pattern, content[:30_000]))


def _place(rng, content):
    """Mostly in a header: in text, or just after where a frame may begin."""
    marks = _matches(rb"[A-Z_]{4,}|\xed\xde\xad\xab|\xff{32}", content)
    if marks and rng.random() < 0.6:
        return rng.choice(marks).start() + rng.randrange(rng.choice([16, 80, 200]))
    size = 8 * int.from_bytes(content[8:11], "little")
    if 0 < size < len(content) and rng.random() < 0.8:
        return size * rng.randrange(len(content) // size) + rng.randrange(20)
    return rng.randrange(len(content) + 1)


def _change_a_number(rng, content):
    if not (numbers := _matches(rb"(?<=[ '])[-+]?\d[-+:.\deE/]*", content)):
        return content
    number, word = rng.choice(numbers), rng.choice(WORDS).encode()
    if b"END  " in content:  # a card keeps its width, and may change in every header
        start = content.rfind(b"= ", 0, number.start()) + 2
        key, value = content[start - 10 : start], content[start : start + 40]
        return content.replace(key + value, key + word.ljust(40), rng.choice([1, -1]))
    changed = content[: number.start()] + word + content[number.end() :]
    return changed.replace(bytes(64), bytes(max(64 + len(content) - len(changed), 0)), 1)


def spoil(rng, content):
    at, count = _place(rng, content), rng.choice([1, 2, 4, 8, 80, 1000, 10_000])
    before, after = content[:at], content[at:]
    return rng.choice(
        [
            lambda: before,
            lambda: after,
            lambda: before + after[count:],
            lambda: before + after[:count] + after,
            lambda: before + rng.randbytes(count) + after[count:],
            lambda: (
                before + (rng.choice([FILL, b"\0", b"\xff", b" "]) * count)[:count] + after[count:]
            ),
            *2 * [lambda: before + bytes(b ^ 1 << rng.randrange(8) for b in after[:1]) + after[1:]],
            *4 * [lambda: _change_a_number(rng, content)],
        ]
    )()


def _use_recording(path, options, thoroughly):
    recording = open_recording(path, ReadOptions(**options))
    info = recording.info
    describe(info)
    assert np.isfinite([info.sample_rate, info.duration, *info.frequency_mhz]).all()
    for segment in {0, len(info.segment_length) - 1}:
        length = int(info.segment_length[segment])
        recording.read(segment, max(length - 300, 0), min(length, 300))
    if thoroughly:
        recording.audit(), recording.fingerprint(), sample_warnings(recording)


def try_one(seed, folder):
    """The suffix, and whether it was read. Any other error than a refusal escapes."""
    rng = random.Random(seed)
    name, content, options = rng.choice(originals())
    if seed % 1000 == 999:  # few, as PINT takes a hundred times longer than all the rest
        name, content, options = "a.par", timing_files.par().encode(), None
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        content = spoil(rng, content)
    (path := folder / name).write_bytes(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            if options is None:
                timing_files.timing(path)
            else:
                _use_recording(path, options, rng.random() < 0.1)
    except InputError:
        return path.suffix, "refused"
    return path.suffix, "read"


def main(count, first=0):
    outcomes, failures, slowest = Counter(), {}, (0.0, 0)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            begun = time.process_time()
            try:
                outcomes[try_one(seed, Path(folder))] += 1
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                own = [frame for frame in frames if "gpirf_core" in frame.filename] or frames
                if (place := f"{own[-1].filename}:{own[-1].lineno}") not in failures:
                    print(f"seed {seed}: {place}: {error!r:.200}", flush=True)
                failures[place] = failures.get(place, 0) + 1
            slowest = max(slowest, (time.process_time() - begun, seed))
    print(sorted(outcomes.items()), f"slowest: {slowest[0]:.2f} s, seed {slowest[1]}", sep="\n")
    print(f"{sum(failures.values())} of {count} inputs gave neither a result nor a refusal.")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
