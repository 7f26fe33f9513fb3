"""The tabs of the explorer, and their parts."""
