"""Check in Chromium that an installed ``gpirf`` command serves a working demo."""

import sys
from pathlib import Path

from benchmarks.harness import chromium, serving, visit_solved_demo

with (
    serving(Path("home").absolute(), command=sys.argv[1:], PYTHONPATH="") as server,
    chromium() as browser,
):
    visitor = visit_solved_demo(browser, server)
    for view, chart in (("Wavefield", "wavefield"), ("Echo", "echo-wavefield"), ("Sandbox", "sky")):
        visitor.open_view(view)
        visitor.shown(chart)
    if problems := visitor.problems + ["Traceback"] * ("Traceback" in server.log.read_text()):
        sys.exit(f"{problems}\n{server.log.read_text()}")
