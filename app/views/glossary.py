"""The field's words."""

import re
from html import escape
from typing import Any

from ..assets import static_text
from ..controls import heading, html_pane
from .base import View


class GlossaryView(View):
    def build(self) -> list[Any]:
        text = static_text("glossary.md")
        entries = re.findall(r"^- \*\*(.+?)\*\* (.+?)(?=^- |\Z)", text, re.MULTILINE | re.DOTALL)
        items = "".join(f"<div><dt>{escape(t)}</dt><dd>{escape(d)}</dd></div>" for t, d in entries)
        return [heading("Glossary"), html_pane(f'<dl class="glossary">{items}</dl>')]
