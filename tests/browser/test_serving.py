"""Several visitors at once, and what keeps a server safe."""

import asyncio
import re
import shutil
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from benchmarks.harness import serving

from ..first_principles import DM, T_SCINT

NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def test_two_visitors_keep_their_own_state_and_queue_for_heavy_work(visit):
    one, other = visit("?view=search&snr_threshold=40"), visit("?view=search&snr_threshold=50")
    for visitor in (one, other):
        visitor.text("made before you changed")
    one.slider("Band").press("End")
    one.titled("reference-voltages", "355.125 MHz")
    one.press("Start")
    one.text("Searching for pulses")
    assert len(other.column("detections", "pulses", "x")) == 2246
    other.press("Start")
    other.text("number 1 in the queue")
    one.press("Cancel")
    other.text("Searching for pulses")
    other.titled("reference-voltages", "327 MHz")
    other.press("Cancel")
    other.text("made before you changed")


def test_password_under_a_prefix(visit, run_file, tmp_path):
    with serving(tmp_path, run_file, "--prefix", "lab/gpirf", GPIRF_PASSWORD="sesame") as server:
        assert server.url.endswith("/lab/gpirf/")
        assert NO_PROXY.open(server.url + "health").status == 200
        visitor = visit("?gamma=7", server.url)
        for password in ("wrong", "sesame"):
            assert visitor.value("window.Bokeh") is None
            visitor.page.get_by_label("Password").fill(password)
            visitor.page.get_by_role("button", name="Sign in").click()
            if password == "wrong":
                visitor.text("That password is wrong")
        visitor.titled("wavefield", "γ = 7")
        visitor.slider("γ").press("ArrowRight")
        visitor.titled("wavefield", "γ = 7.5")
        visitor.page.goto("about:blank")


def test_another_address_needs_a_password_or_public(gpirf):
    assert gpirf("serve", "--address", "0.0.0.0", "--no-browser").refused("password", "--public")


def test_a_public_server_is_read_only(visit, run_file, data_folder, tmp_path):
    with serving(tmp_path, run_file, "--public", "--data-dir", data_folder) as server:
        visitor = visit("?data=files:scan.raw&view=data", server.url)
        visitor.text("value for data is not valid")
        visitor.type("Scintillation", "2")
        visitor.press("Start")
        visitor.text("read-only")
        assert visitor.page.get_by_text("Save the run").count() == 0
        visitor.page.goto("about:blank")


def test_a_setting_typed_before_the_page_is_ready_is_answered(visit, run_file, tmp_path):
    never_ready = """addEventListener("DOMContentLoaded", () => {
      if (window.Bokeh) Bokeh.require("document/document").Document.prototype.notify_idle = () => {}
    })"""
    with serving(tmp_path, run_file, "--public") as server:
        visitor = visit("?view=glossary", server.url)
        visitor.page.add_init_script(never_ready)
        visitor.page.goto(server.url + "?view=data")
        visitor.type("Scintillation", "2")
        visitor.press("Start")
        assert "read-only" in visitor.text("read-only")
        assert not visitor.value("Bokeh.documents[0].is_idle")
        visitor.page.goto("about:blank")


def test_nothing_outside_the_data_folder_is_reached(visit, run_file, data_folder):
    outside = shutil.copy(run_file, data_folder.parent / "outside.h5")
    (data_folder / "link.h5").symlink_to(outside)
    for name in ("../outside.h5", outside, "link.h5"):
        visitor = visit(f"?data=file:{name}&view=data")
        visitor.text("value for data is not valid")
    assert visitor.row("Format") == "simulator"
    visitor.type("Name of the run", "../escape")
    visitor.press("Save the run")
    visitor.text("plain file name")


def test_a_websocket_from_another_origin_is_refused(server, visit):
    page = NO_PROXY.open(server.url).read().decode()
    token = re.search(r'"token":\s*"([^"]+)"', page)[1]

    async def connect(origin):
        request = HTTPRequest(server.url.replace("http", "ws") + "ws", headers={"Origin": origin})
        (await websocket_connect(request, subprotocols=["bokeh", token])).close()

    with ThreadPoolExecutor(1) as thread:  # this thread's event loop is the browser's
        with pytest.raises(HTTPClientError, match="403"):
            thread.submit(asyncio.run, connect("http://localhost:1")).result()
        thread.submit(asyncio.run, connect(server.url.rstrip("/"))).result()


def test_the_server_works_on_a_cluster(visit, run_file, data_folder, cluster, tmp_path):
    flags = ["--data-dir", data_folder, "--scheduler", cluster.address]
    with serving(tmp_path, run_file, *flags) as server:
        visitor = visit(f"?data=files:scan.raw&dm={DM}&t_scint={T_SCINT}", server.url)
        visitor.press("Start")
        visitor.text("110 pulses in 4 bands")
        visitor.page.goto("about:blank")
    assert min(cluster.tasks_done()) > 10
