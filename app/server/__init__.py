"""Listening, signing in, uploads and downloads."""

from .serving import serve_forever

__all__ = ["serve_forever"]
