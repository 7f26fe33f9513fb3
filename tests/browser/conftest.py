"""A real server, and visitors in real Chromium who must meet no errors."""

import os
import shutil

import pytest

from benchmarks.harness import Visitor, chromium, find_chromium, serving


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        reason = "no Chromium on PATH or in GPIRF_CHROMIUM"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def data_folder(raw_file, run_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for path in (raw_file, run_file):
        shutil.copy(path, folder)
    return folder


@pytest.fixture(scope="session")
def server(browser, demo, demo_home, data_folder):
    with serving(demo_home, "--data-dir", data_folder) as started:
        yield started


@pytest.fixture
def visit(browser, server):
    visitors, logged = [], len(server.log.read_text())

    def open_page(query="", url=None):
        visitors.append(visitor := Visitor(browser, (url or server.url) + query))
        return visitor

    yield open_page
    problems = [problem for visitor in visitors for problem in visitor.problems]
    for visitor in visitors:
        visitor.close()
    assert problems == []
    assert "Traceback" not in server.log.read_text()[logged:]
