"""The view of single pulses, on the small stored run."""

import numpy as np

from gpirf_core import single_pulses


def test_a_pulse_before_and_after_and_picking_another(visit_small, run):
    pulses, visitor = single_pulses(run), visit_small("?view=single-pulses")
    visitor.titled("pulse-after", "Voltages, descattered")
    voltages = np.hypot(
        *(visitor.column("pulse-after", part, "y") for part in ("real", "imaginary"))
    )
    assert voltages.max() ** 2 > 0.4 * np.sum(voltages**2)
    second = int(np.argsort(-pulses.energy)[1])
    visitor.click_at("pulse-energies", pulses.energy[second], 2)
    visitor.text(f"The pulse at {pulses.seconds[second] - run.info.start:.3f} s has 1 shot")
    visitor.press("Stokes")
    visitor.titled("pulse-after", "uncalibrated")
    visitor.until("location.search.includes('quantity=stokes')")
