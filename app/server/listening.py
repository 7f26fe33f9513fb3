"""Where the server listens, and under which names."""

import ipaddress
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from tornado.netutil import bind_sockets

from gpirf_core import InputError


class Listener:
    """Holds the port while Panel loads, so that one that cannot be had is refused at once."""

    def __init__(self, address: str, port: int) -> None:
        self.address = address
        try:
            if not 0 <= port < 2**16:
                raise OSError("a port is from 0 to 65535")
            self._sockets = bind_sockets(port, address)
        except (OSError, UnicodeError) as error:
            raise self._refusal(port, error) from error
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
    def handed_over(self) -> Iterator[None]:
        """Free the port for a server that is made within this."""
        self.close()
        try:
            yield
        except OSError as error:
            raise self._refusal(self.port, error) from error

    def _refusal(self, port: int, error: Exception) -> InputError:
        return InputError(f"cannot listen on {self.address}, port {port}: {error}")


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"
