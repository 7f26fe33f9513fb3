"""How one detection looked to the search (Fig. 1 of the paper)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, power
from ..plan import Plan
from .chain import Search
from .impulse import locate_impulse, power_at
from .template import correlate, neighbours, templates_from


@dataclass(frozen=True, eq=False)
class Inspection:
    """One stream of one pulse. Powers are in units of the noise, and delays in seconds."""

    polarisation: int
    delay: Array
    before: Array
    after: Array
    fine_delay: Array
    fine_after: Array
    peak_delay: float
    peak_snr: float


def inspect_pulse(search: Search, plan: Plan, pulse: int, band: int) -> Inspection:
    """Filter a pulse's brighter polarisation with a template made of the pulses around it."""
    pulses = search.pulses
    time = pulses.seconds[pulse]
    members, weights = neighbours(pulses, time, time, plan.reach, plan.settings.t_scint)
    others = (members != pulse) | (len(members) == 1)
    templates = templates_from(search.snippets, pulses[members[others]], weights[others], plan)
    polarisation = int(pulses.stream_snr[pulse, band].argmax())
    snippet = search.snippets.read(pulses.row[[pulse]], band)[0, polarisation]
    output = np.ascontiguousarray(correlate(snippet, templates[band, polarisation], plan))
    zero = -plan.snippet.start
    fine = np.linspace(-5, 5, 201)
    sample, height = locate_impulse(output, zero)
    return Inspection(
        polarisation=polarisation,
        delay=np.array(plan.snippet) / plan.sample_rate,
        before=power(snippet),
        after=power(output),
        fine_delay=fine / plan.sample_rate,
        fine_after=np.array([power_at(output, zero + offset) for offset in fine]),
        peak_delay=(sample - zero) / plan.sample_rate,
        peak_snr=height,
    )
