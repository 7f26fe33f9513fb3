"""A Dask cluster that fails gives one message with the cause, and never a silent wait."""

import os
import subprocess
import sys
import threading

import pytest

from gpirf_core import InputError
from gpirf_core import cluster as clusters
from gpirf_core.cluster import ClusterWork

distributed = pytest.importorskip("distributed")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def test_tasks_that_fail_and_then_no_worker_is_left(cluster, monkeypatch):
    said = []
    work = ClusterWork(cluster.client, warn=said.append)
    with pytest.raises(InputError, match=r"ran out of memory.*same command resumes"):
        list(work.map(bytearray, [2**60]))
    with pytest.raises(InputError, match=r"/no/such/scan\.raw.*same paths"):
        list(work.map(os.stat, ["/no/such/scan.raw"]))
    monkeypatch.setattr(clusters, "PATIENCE_SECONDS", 0.5)
    with pytest.raises(InputError, match=r"has no worker.*same command resumes"):
        list(work.map(os._exit, [1]))
    assert len(said) == 1 and "waiting for workers" in said[0]


def test_task_that_kills_its_workers():
    dask = pytest.importorskip("dask")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as local,
        distributed.Client(local, set_as_default=False) as client,
        pytest.raises(InputError, match=r"lack of memory.*same command resumes"),
    ):
        list(ClusterWork(client).map(os._exit, [1]))


def test_scheduler_that_dies(gpirf, raw_file, tmp_path, monkeypatch):
    """The command is waiting for its first worker when the scheduler is killed."""
    script = (
        "import distributed\n"
        f"local = distributed.LocalCluster(n_workers=0, **{LOOPBACK})\n"
        "print(local.scheduler_address, flush=True)\ninput()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as scheduler:
        address, told = scheduler.stdout.readline().strip(), threading.Event()
        monkeypatch.setattr("gpirf_app.cli.terminal.warn", lambda _: (told.set(), scheduler.kill()))
        outcome = gpirf("run", raw_file, "-o", tmp_path / "run.h5", "--scheduler", address)
        scheduler.kill()
    assert told.is_set() and outcome.refused("scheduler was lost", "same command resumes")
