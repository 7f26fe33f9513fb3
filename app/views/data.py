"""What the data hold, how to read and analyse them, and saving the run."""

from html import escape
from typing import Any

import panel_material_ui as mui

from gpirf_core import InputError, ReadOptions, Settings
from gpirf_core.declaration import declarations
from gpirf_core.recording.describe import describe
from gpirf_core.run.notebook import table_html

from ..controls import (
    button,
    choice,
    follow,
    heading,
    hint,
    html_pane,
    parse_value,
    setting_field,
    text_field,
)
from ..sources import SENSITIVITIES, Demo
from ..state import Moment
from .base import View, column, side_by_side, toolbar

_SETTINGS = ("dm", "t_scint", "polarisation_delay_ns", "template_ms", "delay_range_ms", "period")
_TIMING_FILES = ("polyco", "par", "ephemeris")
_NO_FILE = "none"


class DataView(View):
    follows = ("settings",)

    def build(self) -> list[Any]:
        self._facts, self._measured = html_pane(), html_pane()
        self._apply = button(
            "Apply these values", self._apply_measured, "Use them as the settings", align="start"
        )
        contents = column(heading("This recording"), self._facts, self._sensitivity())
        measured = column(heading("Measured from the pulses"), self._measured, self._apply)
        parts = [(column(contents, measured), 1.15), (self._settings(), 1.0)]
        if not self.state.site.read_only:
            parts.append((column(*self._opening(), *self._saving()), 1.0))
        return [side_by_side(*parts)]

    def _sensitivity(self) -> Any:
        state, main = self.state, self.state.main
        names = {"full": "Full", "reduced": "Reduced", "paper": "As the paper"}
        widget = choice(
            {names[key]: key for key in SENSITIVITIES},
            "The demo telescope's sensitivity",
            align="start",
        )

        def write(key: str) -> None:
            state.open(state.site.demo(main.source.epoch, key))

        follow(widget, main, ["source"], lambda: getattr(main.source, "sensitivity", "full"), write)
        note = hint(
            "The lowest gives the paper's regime: validation r̂ near 0.86, training above 1."
        )
        self._demo_only = column(heading("Sensitivity of the demo"), widget, note)
        return self._demo_only

    def _settings(self) -> Any:
        declared = declarations(Settings)
        fields = [setting_field(self.state, name, declared[name]) for name in _SETTINGS]
        self._timing = {name: self._timing_file(name) for name in _TIMING_FILES}
        self._site = setting_field(self.state, "observatory", declared["observatory"])
        return column(heading("Settings"), *fields, *self._timing.values(), self._site)

    def _timing_file(self, name: str) -> Any:
        state, folder, declared = self.state, self.state.site.folder, declarations(Settings)[name]
        widget = mui.Select(
            label=declared.label,
            helper_text=declared.help,
            size="small",
            sizing_mode="stretch_width",
            margin=(8, 10, 4, 10),
        )

        def read() -> str:
            shown = folder.name_of(getattr(state.settings, name) or _NO_FILE)
            listed = [] if state.site.read_only else self._timing_names
            widget.options = list(dict.fromkeys([_NO_FILE, shown, *listed]))
            return shown

        def write(chosen: str) -> None:
            with state.reporting():
                path = None if chosen == _NO_FILE else str(folder.file(chosen))
                others = (
                    dict.fromkeys(("period", "polyco", "par"))
                    if path and name != "ephemeris"
                    else {}
                )
                state.change(**others | {name: path})

        self._timing_names = folder.timing_files()
        return follow(widget, state, ["settings"], read, write)

    def _opening(self) -> list[Any]:
        self._files = mui.MultiChoice(
            label="Files",
            helper_text="All the files of one scan, in any order, or one segment archive.",
            options=self.state.site.folder.recordings(),
            searchable=True,
            visual_size="small",
            sizing_mode="stretch_width",
        )
        self._read_fields = {
            name: text_field(declared, visible=name == "bands")
            for name, declared in declarations(ReadOptions).items()
        }
        self.state.main.param.watch(self._ask_for_missing, "missing")
        every = button(
            "Show every field",
            lambda: self._reveal(list(self._read_fields)),
            "Override the header",
            variant="text",
        )
        actions = toolbar(button("Open", self._open, variant="contained"), every)
        return [heading("Open a recording"), self._files, *self._read_fields.values(), actions]

    def _ask_for_missing(self, event: Any) -> None:
        self._reveal(event.new)

    def _reveal(self, names: list[str]) -> None:
        for name in names:
            self._read_fields[name].visible = True

    def _open(self) -> None:
        with self.state.reporting():
            declared = declarations(ReadOptions)
            values = {n: parse_value(declared[n], f.value) for n, f in self._read_fields.items()}
            options = ReadOptions(
                **{name: value for name, value in values.items() if value is not None}
            )
            self.state.open(
                self.state.site.source("files:" + "//".join(self._files.value), options)
            )

    def _saving(self) -> list[Any]:
        self._name = mui.TextInput(
            label="Name of the run",
            helper_text="Saved in the server's data folder. No file is ever replaced.",
            size="small",
            sizing_mode="stretch_width",
        )
        return [heading("Save"), self._name, toolbar(button("Save the run", self._save))]

    def _save(self) -> None:
        state = self.state
        with state.reporting():
            if state.stale:
                raise InputError("the results are stale; press Start or Revert before saving")
            state.main.error = ""
            state.main.save(
                state.settings,
                self._name.value,
                lambda name: setattr(state, "notice", f"Saved {name}."),
            )

    def _apply_measured(self) -> None:
        with self.state.reporting():
            measured = self.state.main.run.measured or ()
            self.state.change(**{m.setting: float(str(m).split()[0]) for m in measured})

    def update(self, now: Moment) -> None:
        run, labels = now.run, declarations(Settings)
        notes = "".join(f'<p class="message">{escape(note)}</p>' for note in run.notes)
        self.changes.set(self._facts, object=table_html(describe(run.info)) + notes)
        rows = {labels[m.setting].label: str(m) for m in run.measured or ()}
        warnings = "".join(f'<p class="message warning">{escape(w)}</p>' for w in run.warnings)
        empty = '<p class="hint">Nothing yet: the search must find some bright pulses first.</p>'
        self.changes.set(self._measured, object=table_html(rows) + warnings if rows else empty)
        self.changes.set(self._apply, visible=bool(rows))
        self.changes.set(self._demo_only, visible=isinstance(self.state.main.source, Demo))
        par = bool(now.choices["settings"].par)
        for widget in (self._timing["ephemeris"], self._site):
            self.changes.set(widget, visible=par)
        if not self.state.site.read_only:
            self.changes.set(self._files, options=self.state.site.folder.recordings())
