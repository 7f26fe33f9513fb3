"""A real server, and visitors in real Chromium who must meet no errors."""

import os
import re
import shutil

import pytest

from benchmarks.harness import Visitor, chromium, find_chromium, serving

from ..first_principles import DM, T_SCINT

# A link to the small recording, with settings that make its analysis quick.
RECORDING = f"?data=files:scan.raw&dm={DM}&t_scint={T_SCINT}&as_given=true&folds=0"


def number(text):
    return float(re.search(r"-?\d[\d.,]*", text)[0].replace(",", "").rstrip("."))


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        reason = "no Chromium on PATH or in GPIRF_CHROMIUM"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with chromium() as launched:
        yield launched


def filled_folder(files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for path in files:
        shutil.copy(path, folder)
    return folder


@pytest.fixture(scope="session")
def data_folder(raw_file, run_file, tmp_path_factory):
    return filled_folder([raw_file, run_file], tmp_path_factory)


@pytest.fixture
def own_folder(raw_file, tmp_path_factory):
    """A data folder for one test's own server."""
    return filled_folder([raw_file], tmp_path_factory)


@pytest.fixture(scope="session")
def server(browser, demo, demo_home, data_folder):
    """It opens on the demo."""
    with serving(demo_home, "--data-dir", data_folder) as started:
        yield started


@pytest.fixture(scope="session")
def small_server(browser, run_file, data_folder, tmp_path_factory):
    """It opens on the small stored run, and never computes the demo."""
    with serving(tmp_path_factory.mktemp("home"), run_file, "--data-dir", data_folder) as started:
        yield started


@pytest.fixture
def visit_server(browser):
    """Opens pages on any server, and checks afterwards that none met an error."""
    visitors, logged = [], {}

    def open_page(server, query="", url=None, **options):
        logged.setdefault(server.log, len(server.log.read_text()))
        visitors.append(visitor := Visitor(browser, (url or server.url) + query, **options))
        return visitor

    yield open_page
    problems = [problem for visitor in visitors for problem in visitor.problems]
    for visitor in visitors:
        visitor.close()
    assert problems == []
    for log, length in logged.items():
        assert "Traceback" not in log.read_text()[length:]


@pytest.fixture
def visit(visit_server, server):
    return lambda query="", **options: visit_server(server, query, **options)


@pytest.fixture
def visit_small(visit_server, small_server):
    return lambda query="", **options: visit_server(small_server, query, **options)
