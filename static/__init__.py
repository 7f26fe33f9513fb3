"""Styles and texts that the pages use."""
