"""VDIF, Mark 5B and Mark 4: frames that each carry their own time, and say little of the sky."""
