"""Python that reproduces what the page shows."""

from dataclasses import replace
from textwrap import fill

from gpirf_core import Run, Settings

from ..analyses.sources import StoredRun, changed_fields
from ..visitor.snapshot import Snapshot
from ..visitor.state import State

_IMPORTS = {
    "gpirf_core": (
        "ReadOptions",
        "Settings",
        "analyse",
        "load_run",
        "open_recording",
        "report",
        "retune",
    ),
    "gpirf_core.simulate": ("Scenario", "Sky", "demo_scenario", "simulate"),
}
_UNTIL = {"data": "search", "search": "search", "profiles": "profile", "validation": None}


def script_for(state: State, sky: object) -> str:
    """``sky`` is the sandbox's, if that has been opened."""
    now = state.snapshot()
    if state.view == "sandbox" or now is None:
        body = [_wrapped(f"sky = {sky!r}"), "figure = figures.sky(sky)"]
    else:
        body = [*_run_lines(state, now), f"figure = figures.{_figure(now)}", "print(report(run))"]
    code = "\n".join([*body, f'hv.save(figure, "{state.view}.html", resources="inline")'])
    imports = [
        f"from {module} import {', '.join(used)}"
        for module, names in _IMPORTS.items()
        if (used := [name for name in names if f"{name}(" in code])
    ]
    return "\n".join(
        ["import holoviews as hv", "from gpirf_app import figures", *imports, "", code, ""]
    )


def _wrapped(line: str) -> str:
    """Only for lines without a user's text, whose spaces must not become line ends."""
    return fill(line, 88, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def _run_lines(state: State, now: Snapshot) -> list[str]:
    source, until = state.main.source, _UNTIL.get(state.view, "wavefield")
    settings, lines = _with_plain_paths(state, now.run), []
    previous = ""
    if isinstance(source, StoredRun):
        stored = source.open()
        lines.append(f"run = load_run({source.label!r})  # run this in the folder that holds it")
        changes = changed_fields(now.run.settings, stored.settings)
        same_search = now.run.keys.get("search") == stored.keys.get("search")
        if not changes and (until != "profile" or stored.profiles) and (until or stored.validation):
            return lines if stored.wavefield or until == "search" else [*lines, "run = retune(run)"]
        if same_search and until == "wavefield":
            return [*lines, f"run = retune(run, {changes})"]
        previous = ", previous=run"
    lines.append(f"recording = {source.recording_code(now.run)}")
    lines.append(f"settings = Settings({changed_fields(settings, Settings())})")
    return [*lines, f"run = analyse(recording, settings, until={until!r}{previous})"]


def _with_plain_paths(state: State, run: Run) -> Settings:
    """Timing files are named from the data folder, which says nothing of the server's disks."""
    paths = {name: getattr(run.settings, name) for name in ("polyco", "par", "ephemeris")}
    paths.update(
        {name: state.workspace.folder.name_of(path) for name, path in paths.items() if path}
    )
    return replace(run.settings, **paths)


def _figure(now: Snapshot) -> str:
    choices = now.choices
    if choices["view"] != "wavefield":
        calls = {"echo": "echo(run)", "validation": "validation(run)"}
        calls |= {name: f"{name}(run, band={now.band})" for name in ("profiles", "spectra")}
        return calls.get(choices["view"], "pulses(run)")
    one = choices["show"] == "band"
    band = f", band={now.band}" * one + ", doppler=True" * (one and choices["axis"] == "doppler")
    call = f"wavefield(run{band}, colours={tuple(choices['colours'])})"
    if zoom := choices["zoom"]:
        call += f".opts(xlim={zoom[:2]}, ylim={zoom[2:]})"
    return call
