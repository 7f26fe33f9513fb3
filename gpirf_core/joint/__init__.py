"""The response from giant pulses and the periodic correlation of the ordinary emission."""
