"""The field's words."""

import re
from html import escape
from importlib.resources import files
from typing import Any

from ..controls import heading, html_pane
from .base import View


class GlossaryView(View):
    def build(self) -> list[Any]:
        text = files("gpirf_app.static").joinpath("glossary.md").read_text()
        entries = re.findall(r"^- \*\*(.+?)\*\* (.+?)(?=^- |\Z)", text, re.MULTILINE | re.DOTALL)
        items = "".join(f"<div><dt>{escape(t)}</dt><dd>{escape(d)}</dd></div>" for t, d in entries)
        return [heading("Glossary"), html_pane(f'<dl class="glossary">{items}</dl>')]
