"""Plain text as HTML lists and tables."""

from collections.abc import Sequence
from html import escape

_CELL = 'style="padding-right: 14px; white-space: nowrap"'


def list_html(title: str, items: Sequence[str]) -> str:
    lines = "".join(f"<li>{escape(item)}</li>" for item in items)
    return (
        lines and f'<h3>{escape(title)}</h3><ul style="margin: 0; padding-left: 18px">{lines}</ul>'
    )


def grid_html(title: str, rows: Sequence[Sequence[str]]) -> str:
    """The first row heads the columns. A wide table scrolls by itself."""
    head = "".join(f'<th scope="col">{escape(text)}</th>' for text in rows[0])
    body = ("".join(f"<td {_CELL}>{escape(text)}</td>" for text in row) for row in rows[1:])
    table = f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in body)}</table>"
    name = escape(title)
    region = f'role="region" aria-label="{name}" tabindex="0" style="overflow-x: auto"'
    return f"<h3>{name}</h3><div {region}>{table}</div>"
