"""Undo the scattering, and fold."""
