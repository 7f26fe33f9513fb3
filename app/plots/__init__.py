"""The parts that plots are built from."""
