"""Check in Chromium that an installed ``gpirf`` command serves a working demo."""

import sys
from pathlib import Path

from benchmarks.harness import Visitor, chromium, serving

with (
    serving(Path("home").absolute(), command=sys.argv[1:], PYTHONPATH="") as server,
    chromium() as browser,
):
    visitor = Visitor(browser, server.url + "?view=search")
    visitor.until("layer('sidebar-gamma-curve', 'curve')?.visible", 600)
    for view, chart in (("Wavefield", "wavefield"), ("Echo", "echo-data"), ("Sandbox", "sky")):
        visitor.open_view(view)
        visitor.shown(chart)
    if problems := visitor.problems + ["Traceback"] * ("Traceback" in server.log.read_text()):
        sys.exit(f"{problems}\n{server.log.read_text()}")
