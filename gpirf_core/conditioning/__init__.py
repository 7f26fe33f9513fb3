"""From recorded voltages to white, dedispersed streams of unit variance."""
