"""Work outlives the tab, the visitor and the server."""

import resource
from urllib.parse import urlsplit

import pytest

from benchmarks.harness import PYTHON, serving
from gpirf_core import load_run

from ..gate import Gate
from .conftest import RECORDING, number

WHOLE = "110 pulses in 4 bands"


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path / "gate").close()


@pytest.fixture
def serve(gate, run_file, own_folder, tmp_path):
    return lambda *flags: serving(
        tmp_path, run_file, "--data-dir", own_folder, *flags, command=gate.command(PYTHON)
    )


def held_count(visitor):
    """The pulses found, once the search has come to the gate and the page has caught up."""
    visitor.text(r"Searching for pulses: [4-9]\d%")
    return number(visitor.text(r"\d pulses so far"))


def link_of(visitor):
    visitor.until("location.search.includes('analysis:') && location.search.includes('search')")
    return visitor.value("location.search")


def row_of(visitor, name):
    return visitor.page.get_by_role("row").filter(has=visitor.page.get_by_text(name))


def test_a_reload_a_second_visitor_and_each_ones_cancel(visit_server, serve, gate):
    with serve() as server:
        ann = visit_server(server, RECORDING)
        ann.press("Start")
        held, link = held_count(ann), link_of(ann)
        assert 20 < held < 100
        ann.page.reload()
        assert held_count(ann) >= held

        bo = visit_server(server, RECORDING)
        bo.text("It is being analysed like this")
        bo.press("Start")
        assert link_of(bo) == link
        held, blocks = held_count(bo), gate.blocks_searched
        bo.leave()
        ann.press("Cancel")
        ann.text("It goes on for another visitor")

        bo.page.goto(server.url + link)
        assert held_count(bo) == held and gate.blocks_searched == blocks
        bo.page.reload()
        held_count(bo)
        bo.press("Cancel")
        bo.text("Stopped. What was done is kept")
        ann.open_view("Analyses")
        row_of(ann, "analysis 1").get_by_text("stopped").wait_for()

        gate.open()
        bo.press("Start")
        bo.text(WHOLE)
        bo.titled("wavefield", "OMP, γ = 5")  # the page has moved on by itself
        row_of(ann, "analysis 1").get_by_text("finished").wait_for()
        ann.leave()
        bo.leave()


def test_a_killed_server_resumes_and_the_open_page_comes_back(
    visit_server, serve, gate, own_folder, observation
):
    with serve() as server:
        visitor = visit_server(server, RECORDING)
        visitor.press("Start")
        held_count(visitor)
        link = link_of(visitor)
        server.process.kill()
        visitor.text("The server cannot be reached")
    blocks = gate.blocks_searched
    with serve("--port", urlsplit(server.url).port):
        visitor.page.locator("#connection").wait_for(state="hidden")
        visitor.text(r"Searching for pulses: [4-9]\d%")
        assert gate.blocks_searched - blocks <= 1  # it did not begin again
        visitor.problems.clear()  # those of the time without a server
        visitor.leave()
        gate.open()  # and now nobody is watching
        later = visit_server(server, "?view=analyses")
        row_of(later, "analysis 1").get_by_text("finished").wait_for()
        later.page.goto(server.url + link)
        later.text(WHOLE)
        later.leave()
    (path,) = own_folder.glob("gpirf-analyses/*/run.h5")
    assert load_run(path).pulses.seconds == pytest.approx(observation.pulse_seconds, abs=1e-5)


def test_a_disk_that_fills_then_naming_comparing_and_deleting(
    visit_server, serve, gate, own_folder, run
):
    with serve() as server:
        visitor = visit_server(server, RECORDING)
        visitor.press("Start")
        held = held_count(visitor)
        (snippets,) = own_folder.glob("gpirf-analyses/**/*.c64")
        _, most = server.process.rlimit(resource.RLIMIT_FSIZE)
        server.process.rlimit(resource.RLIMIT_FSIZE, (snippets.stat().st_size + 1000, most))
        gate.open()
        visitor.text("cannot write: File too large")
        assert number(visitor.text(r"\d pulses so far").rpartition(". ")[2]) >= held
        server.process.rlimit(resource.RLIMIT_FSIZE, (most, most))
        visitor.press("Start")
        visitor.text(WHOLE)

        visitor.open_view("Analyses")
        row_of(visitor, "analysis 1").get_by_text("finished").wait_for()
        visitor.press("Rename")
        visitor.page.keyboard.type("<b>night</b> 1\n")
        (row := row_of(visitor, "<b>night</b> 1")).wait_for()
        _, grade, pulses, size, _ = row.locator("td").all()
        (path,) = own_folder.glob("gpirf-analyses/*/run.h5")
        assert (grade.inner_text(), pulses.inner_text()) == (load_run(path).quality.grade, "110")
        assert number(size.inner_text()) == pytest.approx(path.stat().st_size / 1e6, rel=0.01)

        visitor.page.get_by_role("button", name="Compare scan.h5").click()
        visitor.shown("difference")
        visitor.until("new URLSearchParams(location.search).get('pin') == 'data=run:0'")
        visitor.open_view("Analyses")
        visitor.press("Delete")
        visitor.press("Yes, delete")
        visitor.until("location.search.includes('?data=run:0')")
        assert not path.parent.exists()
        visitor.leave()
