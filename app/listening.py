"""Where the server listens, and under which names."""

import ipaddress
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from tornado.netutil import bind_sockets

from gpirf_core import InputError


class Listener:
    """Open before Panel has loaded, so that a browser can start meanwhile. Its request waits."""

    def __init__(self, address: str, port: int) -> None:
        self.address = address
        try:
            if not 0 <= port < 2**16:
                raise OSError("a port is from 0 to 65535")
            self._sockets = bind_sockets(port, address)
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot listen on {address}, port {port}: {error}") from error
        self.port = int(self._sockets[0].getsockname()[1])

    def close(self) -> None:
        for opened in self._sockets:
            opened.close()

    @property
    def url(self) -> str:
        host = "localhost" if self.address in ("127.0.0.1", "0.0.0.0", "::") else self.address
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"

    def origins(self, given: list[str]) -> list[str]:
        """The names under which a page may open the websocket."""
        for origin in given:
            if not re.fullmatch(r"[\w.-]+(:\d+)?", origin):
                raise InputError(f"--origin {origin}: give a host and port, as in example.org:443")
        hosts = ["localhost", "127.0.0.1"]
        if not is_loopback(self.address):
            hosts.append(socket.gethostname().lower())
        if ":" not in self.address:
            hosts.append(self.address)
        return [*(f"{host}:{self.port}" for host in hosts), *given]

    @contextmanager
    def lent_to_bokeh(self) -> Iterator[None]:
        """A server made within this takes these sockets; Bokeh has no argument for them."""
        from bokeh.server import server

        bind, server.bind_sockets = server.bind_sockets, lambda *_: (self._sockets, self.port)
        try:
            yield
        finally:
            server.bind_sockets = bind


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"
