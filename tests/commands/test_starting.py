"""How the server starts, and that its shortcuts change nothing."""

import signal
import socket
import subprocess
import sys
import urllib.request

import pytest
from bokeh import models
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.model import Model
from bokeh.settings import settings
from gpirf_app.plots.theme import chart_theme
from gpirf_app.quick_models import quicken_models

from benchmarks.harness import serving


def test_the_address_answers_from_the_moment_it_is_printed(run_file, tmp_path):
    with serving(tmp_path, run_file) as server:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert direct.open(server.url + "health").status == 200


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_server_stopped_while_it_loads_ends_cleanly(run_file, tmp_path, stop):
    with serving(tmp_path, run_file) as server:
        server.process.send_signal(stop)
        assert server.process.wait(60) == 0
    assert "Traceback" not in server.log.read_text()
    assert not list(tmp_path.glob("cache/gpirf/visitors-*"))


def test_a_port_that_cannot_be_had_is_refused(gpirf, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert gpirf("serve", "--port", port).refused(f"port {port}", "in use")
    assert gpirf("serve", "--port", 70000).refused("port 70000", "65535")


def printed_by(*lines):
    return subprocess.check_output([sys.executable, "-c", "\n".join(lines)], text=True).split()


def test_astropy_is_kept_offline_though_its_tables_load_later():
    assert printed_by(
        "import gpirf_core",
        "from astropy.utils.iers import conf",
        "print(conf.auto_download, conf.auto_max_age)",
    ) == ["False", "None"]


def test_showing_a_run_leaves_the_slow_libraries_unloaded(run_file):
    modules = printed_by(
        "import sys, gpirf_core, gpirf_app.server, gpirf_app.page",
        f"gpirf_core.intensity(gpirf_core.load_run({str(run_file)!r}).wavefield)",
        "print(*sys.modules)",
    )
    slow = {"numba", "scipy.fft", "astropy.table", "astropy.io.fits", "h5py"}
    assert slow & set(modules) == {"h5py"}


def defaults_of_a_themed_plot(dark):
    plot = models.Plot(left=[models.LogAxis()], center=[models.Legend(), models.Grid()])
    plot.add_glyph(models.Scatter())
    Document(theme=chart_theme(dark)).add_root(plot)
    return {
        (type(model).__name__, name): value
        for model in plot.references()
        for name, value in model.properties_with_values(include_undefined=True).items()
        if value is None or isinstance(value, str | float | int)
    }


def test_remembered_defaults_are_bokehs_own_in_either_theme(monkeypatch):
    expected = [defaults_of_a_themed_plot(dark) for dark in (False, True)]
    assert expected[0] != expected[1]
    monkeypatch.setattr(PropertyDescriptor, "instance_default", PropertyDescriptor.instance_default)
    monkeypatch.setattr(Model, "__init_subclass__", vars(Model)["__init_subclass__"])
    quicken_models()
    settings.perform_document_validation.unset_value()
    assert [defaults_of_a_themed_plot(dark) for dark in (False, True)] == expected
    assert models.Plot().x_range is not models.Plot().x_range
