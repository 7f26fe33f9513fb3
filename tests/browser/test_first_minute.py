"""From cold, the wavefield grows beside the detections."""

import numpy as np

from benchmarks.harness import serving

from .conftest import number
from .pictures import picture

GROWING = "growing-wavefield"


def width_in_rate(image):
    """Of the brightest row, where it is within a factor of ten of the peak."""
    row = image.values[image.values.max(axis=1).argmax()]
    return np.sum(row > -1) * image.pixel[0]


def test_the_provisional_wavefield_sharpens_as_pulses_arrive(visit_server, tmp_path):
    with serving(tmp_path) as server:
        visitor = visit_server(server)
        visitor.titled(GROWING, "Provisional")
        counted = f"Number(title({GROWING!r}).replace(/\\D/g, ''))"
        visitor.until(f"{counted} > 250 || !title({GROWING!r}).includes('Provisional')")
        count, image = number(visitor.titled(GROWING, "Provisional")), picture(visitor, GROWING)
        assert len(visitor.column("detections", "pulses", "x")) >= count > 250
        # One interval's pulses spread their power over all 12 µs/day of the axis.
        assert width_in_rate(image) < 5
        assert abs(image.y[image.values.max(axis=1).argmax()]) < 0.1
        visitor.leave()
