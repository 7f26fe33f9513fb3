"""Odd terminals, pipes, folders and file systems: each works, or gives one message."""

import errno
import fcntl
import os
import shutil
import signal
import subprocess
import sys

import h5py
import pytest
from astropy.table import Table

from benchmarks.harness import COMMAND
from gpirf_core import load_run, open_recording

from ..first_principles import FLAGS
from ..recorders import write_segments
from .test_bad_input import SEGMENTS

SEARCH = [*FLAGS, "--until", "search"]
KERNELS = """
from gpirf_core.arrays import kernel

@kernel
def inner(x):
    return x + 1

@kernel
def outer(x):
    return 2 * inner(x)

@kernel
def counts_then_fails(calls):
    calls[0] += 1
    raise ValueError
"""


def command(*arguments, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run([*COMMAND, *map(str, arguments)], **streams | options)


def with_kernels(folder, script, **environment):
    if not (folder / "own.py").exists():
        (folder / "own.py").write_text(KERNELS)
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "NUMBA_DEBUG_CACHE": "1"} | environment
    arguments = [sys.executable, "-c", f"import own\n{script}"]
    done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_spoilt_kernel_cache_is_rebuilt(tmp_path):
    script = "assert own.outer(1) == 4"
    with_kernels(tmp_path, script)
    for file in tmp_path.glob("__pycache__/own.outer*"):
        file.unlink()
    (spoilt,) = tmp_path.glob("__pycache__/own.inner*.nbi")
    spoilt.write_bytes(b"")
    assert "data saved" in with_kernels(tmp_path, script)
    for file in tmp_path.glob("__pycache__/*.nbc"):
        file.write_bytes(bytes(100))
    assert "data saved" in with_kernels(tmp_path, script)
    assert "data saved" not in with_kernels(tmp_path, script)


def test_nowhere_to_keep_kernels_and_a_kernel_that_fails_runs_once(tmp_path):
    (tmp_path / "__pycache__").touch()  # not even root can make a folder of it
    nowhere = str(tmp_path / "__pycache__")
    script = (
        "import numpy, contextlib\nassert own.outer(1) == 4\n"
        "with contextlib.suppress(ValueError): own.counts_then_fails(calls := numpy.zeros(1))\n"
        "assert calls == 1"
    )
    assert with_kernels(tmp_path, script, HOME=nowhere, XDG_CACHE_HOME=nowhere) == ""
    (tmp_path / "__pycache__").unlink()
    with_kernels(tmp_path, script)


@pytest.mark.parametrize("encoding", ["latin-1", "ascii"])
def test_terminal_without_greek(run_file, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    for arguments in (["run", "--help"], ["report", run_file]):
        done = command(*arguments, env=environment)
        assert (done.returncode, done.stderr) == (0, b"")
        assert " gamma" in done.stdout.decode(encoding)
    assert b"Delay rate tau-dot" in done.stdout


def test_closed_pipe_stops_nothing(raw_file, run, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    path = tmp_path / "run.h5"
    assert (
        command("run", raw_file, "-o", path, *SEARCH, stdout=writer, stderr=writer).returncode == 0
    )
    assert len(load_run(path).pulses) == len(run.pulses)
    done = command("report", path, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_results_that_cannot_be_written_are_an_error(run_file):
    with open("/dev/full", "w") as full:
        done = command("report", run_file, "--json", stdout=full)
    assert (done.returncode, done.stderr) == (2, b"gpirf: No space left on device\n")


def test_ctrl_c_while_the_libraries_load(run_file):
    script = (
        "import signal, sys\n"
        "from gpirf_app.cli import main\n"
        "def hook(event, details):\n"
        "    if event == 'import' and details[0] == 'h5py':\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "sys.addaudithook(hook)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", script, "report", run_file], capture_output=True)
    assert (done.returncode, done.stderr) == (128 + signal.SIGINT, b"gpirf: stopped\n")


def test_a_fault_of_our_own_is_one_line():
    script = (
        "import sys, warnings\nfrom gpirf_app.cli import commands, main\n"
        "commands.load_run = lambda path: warnings.warn('raw') or 1 / 0\nsys.exit(main())"
    )
    arguments = [sys.executable, "-c", script, "report", "x"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "ZeroDivisionError" in line and "GPIRF_DEBUG" in line


def test_output_is_written_through_a_link(gpirf, raw_file, run_file, tmp_path):
    (tmp_path / "disk").mkdir()
    for name in ("run.h5", "pulses.ecsv"):
        (tmp_path / name).symlink_to(f"disk/{name}")
    shutil.copy(run_file, tmp_path / "disk/run.h5")
    assert gpirf("run", raw_file, "-o", tmp_path / "run.h5", *FLAGS, "--gamma", 6).status == 0
    assert load_run(tmp_path / "disk/run.h5").settings.gamma == 6
    export = ["export", run_file, "pulses", "-o", tmp_path / "pulses.ecsv"]
    assert gpirf(*export).status == 0 and gpirf(*export).refused("--overwrite")
    assert gpirf(*export, "--overwrite").status == 0
    assert len(Table.read(tmp_path / "disk/pulses.ecsv")) == 110
    assert [path.is_symlink() for path in tmp_path.glob("*.*")] == [True, True]


def test_folder_without_locks(gpirf, raw_file, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(524, "Unknown error 524")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    outcome = gpirf("run", raw_file, "-o", tmp_path / "run.h5", *SEARCH)
    assert outcome.status == 0 and outcome.err.count("second writer cannot be detected") == 1


def test_hdf5_in_a_folder_without_locks(run_file, monkeypatch):
    def open_without_locks(path, mode, locking, opener=h5py.File):
        if locking is not False:
            raise OSError(errno.ENOLCK, "Unable to open file (unable to lock file, errno = 37)")
        return opener(path, mode, locking=False)

    monkeypatch.setattr(h5py, "File", open_without_locks)
    assert len(load_run(run_file).pulses) == 110


@pytest.mark.parametrize("how", [{"mode": "r"}, {"mode": "r+"}, {"mode": "r", "locking": False}])
def test_file_that_is_open_in_h5py(run_file, tmp_path, how):
    archive = write_segments(tmp_path / "a.h5", SEGMENTS, [0, 1, 2])
    with h5py.File(archive, **how) as mine:
        recording = open_recording(archive)
        assert recording.read(1, 0, 4) == pytest.approx(mine["voltage"][1, ..., :4])
    with h5py.File(copy := shutil.copy(run_file, tmp_path / "run.h5"), **how):
        run = load_run(copy)
    with h5py.File(copy, **how), h5py.File(archive, **how):
        assert len(run.pulses) == 110 and recording.read(0, 0, 4).any()


def test_file_that_another_program_is_writing(gpirf, tmp_path):
    archive = write_segments(tmp_path / "a.h5", SEGMENTS, [0, 1, 2])
    script = "import h5py, sys\nf = h5py.File(sys.argv[1], 'r+')\nprint(flush=True)\ninput()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, archive], **pipes) as writer:
        writer.stdout.readline()
        assert gpirf("info", archive).refused("a.h5", "open for writing")
        writer.communicate(b"\n")


def test_name_that_is_not_utf8(gpirf, raw_file, tmp_path):
    (folder := tmp_path / os.fsdecode(b"nuit \xe9t\xe9")).mkdir()
    raw = shutil.copy(raw_file, folder / os.fsdecode(b"caf\xe9.raw"))
    path = folder / os.fsdecode(b"\xe9.h5")
    outcome = gpirf("run", raw, "-o", path, *SEARCH)
    assert outcome.status == 0 and r"caf\xe9.raw" in outcome.out
    assert gpirf("export", path, "html", "-o", folder / "page.html").status == 0
    assert r"caf\xe9.raw" in (folder / "page.html").read_text()
