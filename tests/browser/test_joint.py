"""The joint estimate in the page: its demo, its step of the tour, and what it asks for."""

import numpy as np


def test_the_tour_shows_the_gain_on_a_demo_of_its_own(visit_small):
    visitor = visit_small("?step=9")
    visitor.text("Beyond the giant pulses")
    visitor.titled("joint-gain", "Against the truth")
    joint, wiener = (np.mean(visitor.column("joint-gain", n, "y")) for n in ("joint", "wiener"))
    assert joint > 0.93 and wiener < 0.85
    fitted = float(visitor.titled("cyclic-residual", "χ²").split("= ")[1])
    visitor.shown("joint-profile")
    assert max(visitor.column("joint-profile", "fitted", "y")) > 1
    visitor.press("Wiener")
    visitor.titled("cyclic-model", "Wiener")
    assert float(visitor.titled("cyclic-residual", "χ²").split("= ")[1]) > fitted + 0.2
    visitor.press("Imaginary")
    visitor.until("location.search.includes('part=imaginary')")


def test_without_correlations_the_view_says_how_to_get_them(visit_small):
    visitor = visit_small("?view=cyclic")
    visitor.text("Choose that method, and press Start")
    visitor.text("Open the joint demo")
