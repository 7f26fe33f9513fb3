"""Run tasks on a Dask cluster whose workers see the same files as this machine."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .errors import InputError
from .work import Item, Result, Work


def connect(address: str) -> Any:
    """A client of the scheduler at this address; close it when done."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install '.[cluster]'") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error})") from error
    try:
        client.wait_for_workers(1, timeout=120)
    except TimeoutError as error:
        client.close()
        raise InputError(f"--scheduler {address}: no worker joined in two minutes") from error
    return client


class ClusterWork(Work):
    """Tasks hold no state, so the scheduler simply reruns those of a worker that dies."""

    def __init__(self, client: Any, progress: Callable[[str, float], None] | None = None) -> None:
        super().__init__(progress)
        self._client = client

    def width(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def _submit(self, function: Callable[[Item], Result], item: Item, siblings: int) -> Any:
        # Bound beforehand, since Dask would otherwise take dataclasses apart and rebuild them.
        return self._client.submit(_Task(partial(function, item)), pure=False)


class _Task:
    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call

    def __call__(self) -> Any:
        return self._call()
