"""Find giant pulses by matched filtering, outward from a reference pulse."""
