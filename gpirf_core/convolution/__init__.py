"""Fast circular convolution, on which reading and conditioning are built."""
