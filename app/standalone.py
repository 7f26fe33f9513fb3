"""The exported page, under the name that the command imports."""

from .figures.standalone import export_html

__all__ = ["export_html"]
