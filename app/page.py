"""One visitor's page."""

from concurrent.futures import Future
from dataclasses import replace
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as mui
from panel.util import edit_readonly

from gpirf_core.analysis.validation import GAMMAS
from gpirf_core.libraries import load_libraries

from .address import query_of, restore
from .assets import static_text
from .controls import button, html_pane
from .delivery import answer_early_input
from .plots.theme import chart_theme
from .script import script_for
from .sidebar import Sidebar
from .site import Site
from .state import VIEWS, State
from .status import StatusBar
from .tab import Tab
from .tour import enter_step, tour_card
from .views.base import View
from .views.data import DataView
from .views.echo import EchoView
from .views.glossary import GlossaryView
from .views.profiles import ProfilesView
from .views.sandbox import SandboxView
from .views.search import SearchView
from .views.spectra import SpectraView
from .views.validation import ValidationView
from .views.wavefield import WavefieldView

_CLASSES = (
    DataView,
    SearchView,
    WavefieldView,
    EchoView,
    ProfilesView,
    ValidationView,
    SpectraView,
    SandboxView,
    GlossaryView,
)
_WITHOUT_DATA = ("sandbox", "glossary")
_SETTLE_SECONDS = 0.6  # for a slider to come to rest before slow work starts
# Unlike the clipboard's own interface, this also works on a page served without HTTPS.
_COPY = """<button onclick="getSelection().selectAllChildren(this.nextElementSibling);
document.execCommand('copy'); this.textContent = 'Copied'">Copy</button>"""
_TOOLTIP = {
    "popper": {"pointerEvents": "none"},
    "tooltip": {"width": "max-content", "fontSize": 12},
}
_THEME = {
    name: {
        "palette": {"primary": {"main": colour}},
        "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
        "components": {"MuiTooltip": {"styleOverrides": _TOOLTIP}},
    }
    for name, colour in (("light", "#23609e"), ("dark", "#6fb1ec"))
}
_BAR = {"& .MuiAppBar-root": {"background": "#17324f", "color": "white", "boxShadow": "none"}}
_TABS = {
    "& .MuiTab-root": {"color": "#c6d5e6", "minWidth": 0, "px": 1.6, "fontSize": 15},
    "& .MuiTab-root.Mui-selected": {"color": "white"},
    "& .MuiTab-root.Mui-focusVisible": {"outline": "2px solid white", "outlineOffset": -4},
    "& .MuiTabs-indicator": {"background": "#f2a93b", "height": 3},
}


class Explorer(pn.viewable.Viewer):
    def __init__(self, site: Site, tab: Tab, location: Any) -> None:
        super().__init__()
        self._state = state = State(site, tab)
        self._location, self._moves, self._plain_view = location, 0, False
        self._views: dict[str, View] = {}
        self._slots = {
            name: pn.Column(sizing_mode="stretch_width", visible=False) for name in VIEWS
        }
        self._code = html_pane(css_classes=["script"])
        self._dialog = mui.Dialog(
            self._code,
            title="This view in Python",
            show_close_button=True,
            close_on_click=True,
            width_option="md",
        )
        self._dialog_slot = pn.Column()
        state.param.watch(self._settle, list(state.param.values().keys() - {"name", "notice"}))
        state.param.watch(self._show_view, ["view", "settings"])
        for track in (state.main, state.other):
            track.param.watch(self._settle, ["source", "run", "added"])
        state.main.param.watch(self._show_view, ["run", "error"])
        main = pn.Column(
            StatusBar(state),
            tour_card(state),
            *self._slots.values(),
            self._dialog_slot,
            sizing_mode="stretch_width",
            margin=(4, 4, 0, 4),
        )
        state.param.watch(
            lambda e: setattr(main, "styles", {"--tour": f"{90 * bool(e.new)}px"}), "step"
        )
        self._page = mui.Page(
            title="gpirf",
            header=[self._header()],
            sidebar=[Sidebar(state)],
            main=[main],
            sidebar_width=270,
            sidebar_resizable=False,
            busy_indicator=None,
            theme_config=_THEME,
            sx=_BAR,
            template=static_text("page.html"),
        )
        # Left tied to the server's own flag, every visitor's click would update every page.
        with edit_readonly(self._page):
            self._page.busy = False
        self._page.param.watch(self._set_theme, "dark_theme")
        self._set_theme()
        restore(state, location.search)

    def _set_theme(self, *events: Any) -> None:
        pn.state.curdoc.theme = chart_theme(self._page.dark_theme)
        self._settle()

    def __panel__(self) -> Any:
        return self._page

    def _header(self) -> Any:
        state = self._state
        tabs = mui.TabMenu(
            items=[{"label": name.title()} for name in VIEWS],
            sx=_TABS,
            margin=(0, 0, 0, 20),
            align="center",
        )
        tabs.active = VIEWS.index(state.view)
        tabs.param.watch(lambda event: setattr(state, "view", VIEWS[event.new]), "active")
        state.param.watch(lambda event: setattr(tabs, "active", VIEWS.index(event.new)), "view")
        plain = {
            "variant": "text",
            "sx": {"color": "white", "whiteSpace": "nowrap", "fontSize": 14},
        }
        tour = button(
            "Tour",
            lambda: enter_step(state, 1),
            "Eight short steps through the method",
            icon="school",
            **plain,
        )
        python = button(
            "Copy as Python",
            self._show_script,
            "A script that reproduces this view",
            icon="code",
            **plain,
        )
        return pn.Row(tabs, pn.layout.HSpacer(), tour, python, sizing_mode="stretch_width")

    def _show_script(self) -> None:
        with self._state.reporting():
            script = script_for(self._state, getattr(self._views.get("sandbox"), "sky", None))
            self._code.object = f"{_COPY}<pre>{escape(script)}</pre>"
            self._dialog.open = True
            self._dialog_slot.objects = [self._dialog]

    def _show_view(self, *events: Any) -> None:
        """A view is built when first opened, and rests while it is hidden."""
        state = self._state
        if not (state.main.run or state.main.error):
            return
        if (plain := state.view in _WITHOUT_DATA) != self._plain_view:
            self._plain_view, self._page.sidebar_open = plain, not plain
        if state.view not in self._views:
            self._views[state.view] = _CLASSES[VIEWS.index(state.view)](state)
            self._slots[state.view].append(self._views[state.view].panel)
        for name, view in self._views.items():
            self._slots[name].visible = shown = name == state.view
            view.set_shown(
                shown,
                dimmed=bool(state.stale) and name not in ("data", "search", *_WITHOUT_DATA),
            )

    def _settle(self, *events: Any) -> None:
        self._moves += 1
        moves = self._moves
        self._state.tab.after(
            _SETTLE_SECONDS, lambda: self._settled() if moves == self._moves else None
        )

    def _settled(self) -> None:
        state = self._state
        if not state.main.run:
            return
        self._location.search = query_of(state) + "&theme=dark" * self._page.dark_theme
        if state.stale or state.view not in self._views:
            return
        settings, needs = state.settings, self._views[state.view].needs or ("wiener",)
        if "validation" in needs:
            settings = replace(
                settings, gamma=min(GAMMAS, key=lambda gamma: abs(gamma - settings.gamma))
            )
        if state.view == "wavefield" and state.beside == "method":
            settings = replace(settings, method="wiener")
        with state.reporting():
            state.main.add(settings, needs)
            state.other.add(state.settings, ["wiener"])


def open_page(site: Site) -> Any:
    tab = Tab(pn.state.curdoc, site.scratch)
    pn.state.on_session_destroyed(lambda context: tab.close())
    pn.state.onload(tab.drawn)
    answer_early_input(pn.state.curdoc)
    # The first view does without them, but the first move of a slider would have to wait.
    pn.state.onload(lambda: tab.in_background(load_libraries, Future.result))
    pn.state.curdoc.template_variables.update(
        widgets_url=mui.Page._render_esm(server=True), quick_charts=static_text("quick_charts.js")
    )
    return Explorer(site, tab, pn.state.location).__panel__()
