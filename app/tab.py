"""One browser tab's link to the server's threads."""

import asyncio
import ctypes
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from bokeh.document import Document
from panel.io.state import set_curdoc

# For work of a second or so, which must hold up neither the event loop nor the job queue.
_helpers = ThreadPoolExecutor(4, thread_name_prefix="gpirf-view")
_SWEPT_SECONDS = 8.0  # by when Panel has collected a closed page's garbage


class Tab:
    """Callbacks run on the page's own thread, and never after the page has closed."""

    def __init__(self, document: Document, scratch_root: Path) -> None:
        self._document: Document | None = document
        self._scratch_root, self._loop = scratch_root, asyncio.get_running_loop()
        self._on_close: list[Callable[[], None]] = []
        self._inline = False
        # Panel drops changes made between sending the page and hearing that it has been drawn.
        self._held: list[tuple[float, Callable[[], None]]] | None = []
        self._lock = threading.Lock()

    @contextmanager
    def inline(self, wanted: bool) -> Iterator[None]:
        """Do background work at once, so that its results go out with the page itself."""
        self._inline = wanted
        try:
            yield
        finally:
            self._inline = False

    def drawn(self) -> None:
        with self._lock:
            held, self._held = self._held or [], None
        for seconds, callback in held:
            self.after(seconds, callback)

    @cached_property
    def scratch(self) -> Path:
        self._scratch_root.mkdir(parents=True, exist_ok=True)
        folder = tempfile.mkdtemp(dir=self._scratch_root)
        self.on_close(lambda: shutil.rmtree(folder, ignore_errors=True))
        return Path(folder)

    def after(self, seconds: float, callback: Callable[[], None]) -> None:
        """This may be called from any thread."""
        with self._lock:
            if self._held is not None:
                return self._held.append((seconds, callback))
        if (document := self._document) is None:
            return

        def call() -> None:
            if self._document:
                with set_curdoc(document):
                    callback()

        def schedule() -> None:
            if self._document and seconds:
                document.add_timeout_callback(call, int(1e3 * seconds))
            elif self._document:
                document.add_next_tick_callback(call)

        # A document that is holding its events is not safe to touch from another thread.
        self._loop.call_soon_threadsafe(schedule)

    def in_background(
        self, compute: Callable[[], Any], then: Callable[[Future[Any]], None]
    ) -> None:
        future = _helpers.submit(compute)
        if self._inline:
            wait([future])
            then(future)
        else:
            future.add_done_callback(lambda done: self.after(0, lambda: then(done)))

    def on_close(self, callback: Callable[[], None]) -> None:
        self._on_close.append(callback)

    def close(self) -> None:
        self._document = self._held = None
        while self._on_close:
            self._on_close.pop(0)()
        self._loop.call_soon_threadsafe(self._loop.call_later, _SWEPT_SECONDS, _return_memory)


def _return_memory() -> None:
    """glibc keeps what a closed page freed, unless it is asked to give that back."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        _helpers.submit(trim, 0)
