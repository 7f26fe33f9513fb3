"""A visit made without a browser, by Bokeh's own protocol, so that hundreds take little time."""

import asyncio
import json
import re
from contextlib import suppress
from typing import Any

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_READY = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
_QUIET_SECONDS = 0.8  # with no message for this long, the page has all that it will get


async def visit(url: str, query: str = "") -> int:
    """Fetch a page and its document, say it is drawn, and leave. Gives the bytes received."""
    page = await AsyncHTTPClient().fetch(url + query, request_timeout=240)
    (token,) = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())
    request = HTTPRequest(f"ws{url.removeprefix('http')}ws", headers={"Origin": url.rstrip("/")})
    socket = await websocket_connect(request, subprotocols=["bokeh", token], max_message_size=2**28)

    async def send(kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": kind, "msgtype": kind}, {}, content):
            await socket.write_message(json.dumps(part))

    async def receive(until: str) -> int:
        part = await socket.read_message()
        if part is None:
            raise ConnectionError(f"the server closed the page before {until}")
        return len(part) + (0 if until in str(part[:200]) else await receive(until))

    received = await receive("ACK")
    await send("PULL-DOC-REQ", {})
    received += await receive("PULL-DOC-REPLY")
    ready = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": _READY}
    await send("PATCH-DOC", {"events": [ready]})
    received += await receive('"OK"')
    with suppress(TimeoutError):
        while part := await asyncio.wait_for(socket.read_message(), _QUIET_SECONDS):
            received += len(part)
    socket.close()
    return received


async def visit_all(url: str, queries: list[str], at_once: int = 4) -> None:
    room = asyncio.Semaphore(at_once)

    async def when_there_is_room(query: str) -> None:
        async with room:
            await visit(url, query)

    await asyncio.gather(*map(when_there_is_room, queries))
