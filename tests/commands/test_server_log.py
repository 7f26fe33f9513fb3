"""What the server's log says of tasks that fail."""

import asyncio
from contextlib import closing

from gpirf_app.server.panel_server import report_unless_closed
from tornado.websocket import WebSocketClosedError


def test_a_closed_page_is_not_logged_but_a_fault_is(caplog):
    with closing(asyncio.new_event_loop()) as loop:
        loop.set_exception_handler(report_unless_closed)
        for error in (WebSocketClosedError(), KeyError("fault")):
            loop.call_exception_handler({"message": "a task failed", "exception": error})
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]
