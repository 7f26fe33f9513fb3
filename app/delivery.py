"""Make sure that every change reaches an open page, and that a closed one is no error."""

from asyncio import AbstractEventLoop
from typing import Any

from panel.io import document
from panel.io.state import state
from tornado.websocket import WebSocketClosedError


def report_unless_closed(loop: AbstractEventLoop, context: dict[str, Any]) -> None:
    """A visitor who leaves while a message is on its way must not put a traceback in the log."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def answer_early_input(page: Any) -> None:
    """Panel 1.9 drops layout changes until a page says it is ready, but a visitor can be quicker.

    A change that comes from the browser shows just as well that the page has arrived.
    """

    def note_arrival(event: Any) -> None:
        if event.setter is not None:
            state._connected[event.document] = True

    page.on_change(note_arrival)


def keep_retrying() -> None:
    """Panel 1.9 strands the messages that wait behind a large one, until some later change.

    The task that sends the large one clears a flag, without which the others give up.
    """
    send, waiting, flags = document._dispatch_msgs, document._WRITE_MSGS, document._WRITE_BLOCK

    async def send_waiting(page: Any) -> None:
        if page in waiting:
            flags[page] = True
        await send(page)

    document._dispatch_msgs = send_waiting
