"""Voltages from files and arrays, behind one stateless segment reader."""
