"""Values with errors, in words."""

import math


def with_error(value: float, error: float) -> str:
    """Both to the second digit of the error."""
    digits = min(max(1 - math.floor(math.log10(error)), 0), 12) if 0 < error < math.inf else 4
    return f"{value:.{digits}f} ± {error:.{digits}f}"
