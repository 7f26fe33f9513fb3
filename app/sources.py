"""The demo's former place."""

from .analyses.demo import Demo

__all__ = ["Demo"]
