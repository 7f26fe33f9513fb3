"""From a raw file to a saved run, by mouse and keyboard."""

import re
import shutil

import h5py
import numpy as np
import pytest

from benchmarks.harness import serving
from gpirf_core import load_run, retune

from ..first_principles import DM, ECHO_MS, ECHO_RATE, PERIOD, T_SCINT, noise
from ..recorders import write_guppi, write_vdif


def number(text):
    return float(re.search(r"-?[\d.,]+", text)[0].replace(",", ""))


def open_file(visitor, name):
    visitor.page.get_by_label("Files").click()
    visitor.page.locator("li").filter(has_text=name).click()
    visitor.page.mouse.click(700, 740)  # anywhere else closes the list
    visitor.press("Open")


def test_the_whole_journey(visit, run, observation, data_folder):
    visitor = visit("?view=data")
    open_file(visitor, "scan.raw")
    visitor.text("scan.raw is open")
    visitor.text("429.8125 to 430.1875 MHz")
    for label, value in (("Dispersion", DM), ("Scintillation", T_SCINT), ("Period", PERIOD)):
        visitor.type(label, str(value))
    visitor.press("Start")
    visitor.text("110 pulses in 4 bands")

    visitor.open_view("Search")
    visitor.titled("candidates", "click one")
    seconds, snr = (visitor.column("candidates", "candidates", axis)[3] for axis in "xy")
    visitor.click_at("candidates", seconds, snr)
    visitor.until(f"layer('detections', 'reference').data_source.data.x[0] == {seconds}")
    visitor.text("110 pulses in 4 bands")
    found = visitor.column("detections", "pulses", "x")
    assert found == pytest.approx(observation.pulse_seconds, abs=1e-5)
    assert np.array(visitor.column("phases", "pulses", "y")) == pytest.approx(0.3, abs=0.011)
    visitor.click_at("detections", found[7], visitor.column("detections", "pulses", "y")[7])
    visitor.titled("matched-filter", f"{found[7]:.3f} s")
    assert max(visitor.column("matched-filter", "after", "y")) > 18

    visitor.open_view("Wavefield")
    visitor.titled("response", f"{found[7]:.3f} s")
    before = number(visitor.text("components"))
    visitor.slider("γ").press("PageUp")
    gamma = number(visitor.titled("wavefield", "γ = 1").split("γ")[1])
    assert number(visitor.text("components")) < before / 1.5
    visitor.press("One band")
    visitor.slider("Band").press("Home")
    visitor.titled("wavefield", "429.812 MHz")

    visitor.open_view("Echo")
    visitor.titled("echo-data", "Data")
    visitor.drag("echo-wavefield", (-150, 2.2), (150, 3.2))
    visitor.text("no significant feature")
    visitor.drag("echo-wavefield", (70, 1.2), (170, 1.8))
    assert number(visitor.row("Delay τ")) == pytest.approx(ECHO_MS, abs=0.01)
    assert number(visitor.row("Delay rate τ̇")) == pytest.approx(ECHO_RATE, rel=0.03)

    visitor.open_view("Profiles")
    visitor.titled("deconvolved-mean", "μ = 0.01")
    sharp = max(visitor.column("deconvolved-mean", "all", "y"))
    visitor.slider("μ").press("End")
    visitor.titled("deconvolved-mean", "μ = 10")
    assert max(visitor.column("deconvolved-mean", "all", "y")) < sharp / 10
    visitor.text("The whole recording is folded")

    visitor.open_view("Data")
    visitor.type("Name of the run", "journey")
    visitor.press("Save the run")
    visitor.text("Saved journey.h5")
    visitor.press("Save the run")
    visitor.text("the file exists")
    saved = load_run(data_folder / "journey.h5")
    assert (saved.settings.gamma, saved.settings.mu) == (gamma, 10)
    assert saved.search.reference == pytest.approx(seconds) and saved.profiles

    later = visit()
    later.choose("Data", "journey.h5")
    later.titled("wavefield", f"γ = {gamma:g}")
    assert number(later.text("components")) == saved.wavefield.components()


def test_a_stored_run_given_at_the_command_line(visit, run_file, run, tmp_path):
    with serving(tmp_path, run_file) as server:
        visitor = visit("?gamma=8", server.url)
        visitor.titled("wavefield", "γ = 8")
        assert number(visitor.text("components")) == retune(run, gamma=8).wavefield.components()
        assert visitor.page.get_by_text("Simulated data").count() == 0
        visitor.open_view("Profiles")
        visitor.text("The whole recording is folded")
        visitor.page.goto("about:blank")


def test_a_first_visitor_sees_the_demo_fill_in(visit, tmp_path):
    with serving(tmp_path) as server:
        visitor = visit(url=server.url)
        count = "layer('detections', 'pulses')?.data_source.get_length()"
        visitor.until(f"{count} > 20")
        early = visitor.column("detections", "pulses", "x")
        visitor.until(f"{count} > {len(early) + 100}")
        later = visitor.column("detections", "pulses", "x")
        assert later[0] < early[0] and later[-1] > early[-1]
        visitor.text("Simulated data")
        visitor.page.goto("about:blank")


def test_stale_results_pause_resume_and_cancel(visit):
    visitor = visit("?view=search")
    count = "layer('detections', 'pulses').data_source.get_length()"
    visitor.text("2,246 pulses in 19 bands")
    visitor.type("S/N threshold", "40")
    visitor.text("made before you changed: S/N threshold")
    visitor.press("Start")
    visitor.until(f"{count} > 5 && {count} < 2000")
    visitor.press("Pause")
    visitor.text("Paused")
    held = visitor.value(count)
    visitor.press("Resume")
    visitor.until(f"{count} > {held + 30}")
    visitor.press("Cancel")
    visitor.until(f"{count} == 2246")
    visitor.press("Revert")
    visitor.text("2,246 pulses in 19 bands")


def test_missing_facts_bring_up_their_fields(visit, data_folder):
    write_vdif(data_folder / "bare.vdif", noise(np.random.default_rng(0), 2, 125_000), 125e3)
    visitor = visit("?view=data")
    open_file(visitor, "bare.vdif")
    visitor.text("the header does not say enough")
    for label, value in (
        ("Band centres", "430"),
        ("Sideband", "upper"),
        ("Stream layout", "pairs"),
    ):
        visitor.type(label, value)
    visitor.press("Open")
    visitor.text("bare.vdif is open")
    visitor.press("Start")
    visitor.text("bare.vdif: no pulses")


def test_bad_files_and_settings_give_messages_and_earlier_results_stay(visit, data_folder):
    (data_folder / "empty.raw").touch()
    with h5py.File(shutil.copy(data_folder / "scan.h5", data_folder / "later.h5"), "r+") as file:
        file.attrs["format_version"] = 2
    visitor = visit("?view=data")
    open_file(visitor, "empty.raw")
    visitor.text("empty.raw: the file is empty")
    visitor.choose("Data", "later.h5")
    visitor.text("version 2 needs a later gpirf")
    visitor.type("Scintillation", "-3")
    visitor.text("--t-scint must lie between")
    visitor.type("Scintillation", "0.002")
    visitor.press("Start")
    visitor.text("the limit is")
    visitor.open_view("Wavefield")
    visitor.titled("wavefield", "MJD 58245.38, all bands")


def test_names_and_headers_stay_text(visit, data_folder):
    name, source = "<img src=x onerror=alert(1)>.raw", "<b>*J0000*</b>"
    write_guppi(data_folder / name, noise(np.random.default_rng(0), 4, 2, 2**15), SRC_NAME=source)
    visitor = visit("?view=data")
    open_file(visitor, name)
    assert visitor.text("is open").startswith(name)
    visitor.text("GUPPI raw")
    assert visitor.row("Source") == source
    visitor.text(re.escape(name))
    assert visitor.page.locator("img[src=x]").count() == 0
