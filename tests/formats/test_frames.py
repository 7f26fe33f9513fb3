"""VDIF, Mark 5B and Mark 4 frames, in any order, invalid, lost or cut."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from baseband import mark4
from hypothesis import given, settings
from hypothesis import strategies as st

from gpirf_core import InputError
from gpirf_core.recording.vlbi import frame_file

from .reading import assert_holds, assert_holds_real, late, noted, opened
from .writers import FILL, START, VDIF_LEVELS, Vdif, mark5b

pytestmark = pytest.mark.filterwarnings("error")

SKY = {"frequency_mhz": (327,), "sideband": "upper", "layout": "pairs"}
SCAN = Vdif.random(400)


def without(scan, lost, first=0, stop=None):
    """``[band, polarisation, time]`` of these frames, with zeros for ``(thread, frame)`` lost."""
    streams = scan.streams.reshape(*scan.codes.shape[:2], -1, scan.length)
    for thread, frame in lost:
        streams[thread, :, frame] = 0
    kept = streams[:, :, first:stop]
    return kept.reshape(-1, 2, kept.shape[2] * scan.length)


def assert_read(recording, scan, lost=(), first=0, stop=None, notes=0):
    real = scan.codes.shape[-1] == 1
    (assert_holds_real if real else assert_holds)(recording, without(scan, lost, first, stop))
    assert late(recording) == pytest.approx((scan.first + first) / scan.per_second, abs=1e-9)
    assert recording.info.sample_rate == scan.length * scan.per_second / (1 + real)
    assert len(recording.info.notes) == notes, recording.info.notes


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(data=st.data())
def test_vdif_of_any_shape_in_any_order_with_any_loss(tmp_path_factory, data):
    def one_of(*values):
        return data.draw(st.sampled_from(values))

    scan = Vdif.random(
        60, one_of(2, 4), one_of(1, 2, 8), one_of(False, True), length=one_of(64, 192),
        per_second=one_of(1, 7, 25), bits=one_of(1, 2, 4, 8), first=one_of(0, 3),
        legacy=one_of(False, True),
    )  # fmt: skip
    rng = np.random.default_rng(data.draw(st.integers(0, 999)))
    scatter, loss = one_of(0, 3, 100), one_of(0, 0.2)
    lost = {at for at in scan.order if at[0] and rng.random() < loss}
    order = sorted(scan.order, key=lambda at: at[1] + scatter * rng.random())
    spoil = one_of(lambda at: b"", lambda at: scan.fill(), lambda at: scan.frame(*at, True, -1))
    frames = [spoil(at) if at in lost else scan.frame(*at) for at in order]
    recording = opened(tmp_path_factory.mktemp("vdif"), frames, "a.vdif", **SKY)
    assert_read(recording, scan, lost, notes=bool(lost))


@pytest.mark.parametrize("leader", [0, 1])
def test_thread_that_lags(tmp_path, leader):
    order = sorted(SCAN.order, key=lambda at: at[1] - 3 * (at[0] == leader))
    assert_read(opened(tmp_path, SCAN.frames(order), **SKY), SCAN)
    lost = [*order[:3], *order[-3:]]
    assert_read(opened(tmp_path, SCAN.frames(order[3:-3]), **SKY), SCAN, lost, notes=1)


def test_each_thread_sends_several_frames_in_a_row(tmp_path):
    order = sorted(SCAN.order, key=lambda at: (at[1] // 8, at[0]))
    assert_read(opened(tmp_path, SCAN.frames(order), **SKY), SCAN)


def test_nothing_is_taken_from_an_invalid_frame(tmp_path):
    frames = SCAN.frames()
    for place in (0, 1, -2, -1):
        frames[place] = SCAN.frame(*SCAN.order[place], invalid=True, late=-1)
    frames[101] = SCAN.frame(1, 50, invalid=True, number=180, called=7)
    assert_read(opened(tmp_path, frames, **SKY), SCAN, [(1, 50)], 1, -1, notes=1)


@pytest.mark.parametrize("fault", [{"late": 10**6}, {"late": 1}, {"number": 5000}, {"called": 9}])
def test_one_frame_with_a_wild_header_changes_nothing_else(tmp_path, fault):
    frames = SCAN.frames()
    frames[101] = SCAN.frame(1, 50, **fault)
    assert_read(opened(tmp_path, frames, **SKY), SCAN, [(1, 50)], notes=1)


def test_fill_at_the_start_and_a_long_drop(tmp_path):
    frames = SCAN.frames()
    frames[:40], frames[300:600] = [SCAN.fill()] * 40, []
    recording = opened(tmp_path, frames, **SKY)
    assert_read(recording, SCAN, SCAN.order[300:600], 20, notes=1)
    assert noted(recording, "300 of 760 frames are missing", "the first at 1.3 s")


def test_a_thread_that_is_all_invalid_keeps_its_place(tmp_path):
    frames = [SCAN.frame(thread, frame, invalid=not thread) for thread, frame in SCAN.order]
    assert_read(opened(tmp_path, frames, **SKY), SCAN, SCAN.order[::2], notes=1)


def test_bytes_lost_inside_a_frame_and_a_start_inside_one(tmp_path):
    frames = SCAN.frames()
    frames[0], frames[101] = frames[0][37:], frames[101][:-13]
    assert_read(opened(tmp_path, frames, "a.vdif", **SKY), SCAN, [(0, 0), (1, 50)], notes=1)


def test_a_very_long_drop_is_a_gap(tmp_path):
    frames = [SCAN.frame(*at, late=3600 * (at[1] >= 200)) for at in SCAN.order]
    info = opened(tmp_path, frames, **SKY).info
    assert info.segment_start.tolist() == [0, 3602] and len(info.notes) == 1


def test_files_of_the_same_time_are_more_streams(tmp_path):
    scan = Vdif.random(150, threads=12)
    files = {
        f"band{thread // 2}-{part}.vdif": [
            scan.frame(thread, frame, called=thread % 2) for frame in frames
        ]
        for part, frames in enumerate((range(60), range(60, 150)))
        for thread in range(0, 12, 2)
    }
    files |= {f"odd{t * 2}.vdif": [scan.frame(t, f, called=1) for f in range(150)] for t in (1, 3)}
    recording = opened(tmp_path, files, **SKY | {"layout": "single"})
    assert_holds(recording, scan.streams[[0, 2, 4, 6, 8, 10, 1, 3], None])
    assert "thread 0 of band0-0.vdif, thread 0 of band1-0.vdif" in recording.info.layout


def test_a_file_for_each_band(tmp_path):
    scan = Vdif.random(150, threads=6)
    files = {
        f"{band}.vdif": [scan.frame(t, f, called=t % 2) for t, f in scan.order if t // 2 == band]
        for band in range(3)
    }
    assert_read(opened(tmp_path, files, **SKY | {"layout": "halves"}), scan)
    assert noted(opened(tmp_path, files, **SKY), "--layout halves")


def test_a_file_for_each_thread(tmp_path):
    files = {f"{name}.vdif": SCAN.frames(SCAN.order[thread::2]) for thread, name in enumerate("ba")}
    assert_read(opened(tmp_path, files, **SKY), SCAN)


def test_rate_that_the_frames_cannot_show_or_contradict(tmp_path):
    with pytest.raises(InputError, match="--sample-rate-mhz"):
        opened(tmp_path, SCAN.frames()[:100], **SKY)
    with pytest.raises(InputError, match="numbered up to 99"):
        opened(tmp_path, SCAN.frames(), **SKY, sample_rate_mhz=0.0032)


@pytest.fixture(scope="module")
def large():
    """Too large to be read through when it is opened."""
    scan = Vdif.random(700, length=2048, first=40)
    order = sorted(scan.order, key=lambda at: (at[1] // 2 + 2 * at[0], at[0]))
    return scan, order, scan.frames(order)


def test_large_file_is_probed_and_read_rightly(tmp_path, large):
    scan, _, frames = large
    assert_read(opened(tmp_path, frames, **SKY), scan)


def test_faults_between_the_probes_are_found_on_reading(tmp_path, large):
    scan, order, frames = large
    frames = list(frames)
    frames[100], frames[900], frames[500] = frames[900], frames[100], scan.fill()
    recording = opened(tmp_path, frames, **SKY)
    thread, frame = order[100]
    found = recording.read(0, frame * scan.length + 5, 10)[0, thread]
    assert found == pytest.approx(scan.streams[thread, frame * scan.length + 5 :][:10])
    assert_read(recording, scan, [order[500]])
    assert "1 of 1400 frames are missing" in opened(tmp_path, frames, **SKY).audit().notes[0]


def test_frame_lost_between_the_probes_is_found_on_opening(tmp_path, large):
    scan, order, frames = large
    assert_read(opened(tmp_path, frames[:100] + frames[101:], **SKY), scan, [order[100]], notes=1)


@pytest.mark.parametrize("seed", range(30))
def test_probing_a_file_gives_what_reading_it_through_gives(tmp_path, monkeypatch, seed):
    for name, size in (("_SMALL", 0), ("_PART", 4000), ("_PROBE_BYTES", 0)):
        monkeypatch.setattr(frame_file, name, size)
    rng = np.random.default_rng(seed)
    scan = Vdif.random(500, per_second=int(rng.choice([1, 40, 300])), first=int(rng.integers(99)))
    row, lag = rng.choice([1, 2, 5]), rng.choice([0, 3])
    order = sorted(scan.order, key=lambda at: ((at[1] + lag * at[0]) // row, at[0]))
    frames, lost = scan.frames(order), []
    for place in rng.choice(range(50, 950, 3), rng.integers(3), replace=False):
        fault = rng.integers(5)
        lost += [order[place]] * int(fault < 3)
        if fault < 4:
            frames[place] = [b"", scan.fill(), frames[place][:99], 2 * frames[place]][fault]
        else:
            frames[place], frames[1] = frames[1], frames[place]
            order[place], order[1] = order[1], order[place]
    recording = opened(tmp_path, frames, **SKY)
    expected = without(scan, lost)
    for first in rng.integers(0, 31_000, 8):
        assert np.abs(recording.read(0, first, 999) - expected[..., first:][..., :999]).max() < 1e-6
    assert_holds(recording, expected)
    assert ("missing" in " ".join(recording.audit().notes)) == bool(lost)


def spoilt_time(frame, place):
    return (
        frame[:place] + bytes(byte ^ 0xFF for byte in frame[place : place + 4]) + frame[place + 4 :]
    )


FAULTS = {
    "overwritten": lambda frame, header: FILL * (len(frame) // 4),
    "payload overwritten": lambda frame, header: frame[:header] + FILL * (len(frame[header:]) // 4),
    "bad time code": lambda frame, header: spoilt_time(frame, header * 5 // 8 // 4 * 4),
    "lost": lambda frame, header: b"",
    "lost in part": lambda frame, header: frame[:3001] + frame[7000:],
}


def assert_loses_only(recording, streams, frames, lost):
    length = streams.shape[-1] // frames
    expected = streams * (np.arange(streams.shape[-1]) // length != lost)
    kept = expected[:, length * (lost == 0) : -length if lost == frames - 1 else None]
    assert_holds_real(recording, kept.reshape(-1, 2, kept.shape[-1]))
    assert len(recording.info.notes) == 1
    if 0 < lost < frames - 1:
        assert not recording.read(0, lost * length // 2 + 200, 100).any()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("lost", [0, 1, 7, 15])
def test_mark5b_frame(tmp_path, fault, lost):
    streams = np.random.default_rng(0).choice(VDIF_LEVELS[2], (8, 16 * 5000))
    frames = mark5b(streams, 50, first=45)
    frames[lost] = FAULTS[fault](frames[lost], 16)
    recording = opened(tmp_path, frames, "{a}.m5b", **SKY, streams=8, date="2018-01-01")
    if fault != "lost" or 0 < lost < 15:
        assert_loses_only(recording, streams, 16, lost)
    assert late(recording) == pytest.approx((45 + (lost == 0)) / 50, abs=1e-9)
    assert recording.info.sample_rate == 125e3


@pytest.mark.parametrize(
    ("mjd", "second", "epoch"),
    [(57753, 64800, "2016-12-31T18:00:00.9"), (57999, 86399, "2017-09-03T23:59:59.9")],
)
def test_mark5b_on_a_leap_day_and_across_a_thousandth_day(tmp_path, mjd, second, epoch):
    frames = mark5b(np.ones((8, 50_000)), 50, 45, mjd, second)
    info = opened(tmp_path, frames, **SKY, streams=8, date="2017-06-01").info
    assert (info.epoch, info.duration) == (epoch + "00000000", 0.2)


@pytest.fixture(scope="module")
def mark4_frames(tmp_path_factory):
    path = tmp_path_factory.mktemp("mark4") / "a.m4"
    streams = np.random.default_rng(0).choice(VDIF_LEVELS[2], (4, 6 * 80_000))
    facts = {"ntrack": 32, "bps": 2, "fanout": 4, "time": Time(START)}
    with mark4.open(str(path), "ws", sample_rate=8 * u.MHz, **facts) as stream:
        stream.write(streams.T)
    content = path.read_bytes()
    streams.reshape(4, 6, -1)[..., :640] = 0  # where the headers are
    return streams, [content[at : at + 80_000] for at in range(0, len(content), 80_000)]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("lost", [0, 1, 3])
def test_mark4_frame(tmp_path, mark4_frames, fault, lost):
    streams, frames = mark4_frames
    frames = [FAULTS[fault](f, 640) if n == lost else f for n, f in enumerate(frames)]
    recording = opened(tmp_path, frames, "a.m4", **SKY, date="2020-01-01")
    if fault != "lost" or lost:
        assert_loses_only(recording, streams, 6, lost)
    assert late(recording) == pytest.approx(0.01 * (lost == 0), abs=1e-9)
    assert recording.info.sample_rate == 4e6
