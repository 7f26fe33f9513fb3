"""Libraries that opening a run does not need, and that are therefore imported late.

SciPy loads each of its subpackages when it is first named, as in ``scipy.fft.fft``.
"""

import threading
from importlib import import_module

_LATE = ("scipy.fft", "scipy.linalg", "scipy.ndimage", "scipy.optimize", "numba")
_loading = threading.Lock()


def load_libraries() -> None:
    """Call this before starting threads: two that import at once can see half a module."""
    with _loading:
        for name in _LATE:
            import_module(name)
