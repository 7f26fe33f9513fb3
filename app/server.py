"""Start the server, on terms that are safe for where it listens."""

import base64
import gc
import ipaddress
import os
import re
import secrets
import signal
import socket
import tempfile
import webbrowser
from argparse import Namespace
from contextlib import ExitStack, closing
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from gpirf_core import InputError
from gpirf_core.cluster import ClusterWork, connect
from gpirf_core.work import Work

from .assets import static_text
from .data_folder import DataFolder, user_folder
from .jobs import Jobs
from .site import Site
from .sources import Demo


def serve_forever(options: Namespace) -> None:
    password, prefix = _password(options), _prefix(options.prefix)
    if not (_is_loopback(options.address) or password or options.public):
        raise InputError(
            f"--address {options.address} is open to other machines: give a password "
            "(GPIRF_PASSWORD or --password-file), or --public for a read-only server"
        )
    if options.data_dir and not options.data_dir.is_dir():
        raise InputError(f"--data-dir {options.data_dir}: no such folder")
    port = _free_port(options.address, options.port)
    origins = _origins(options, port)
    folder = DataFolder(options.data_dir or user_folder("XDG_DATA_HOME", ".local/share"))
    cache = user_folder("XDG_CACHE_HOME", ".cache")
    cache.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        make_work: Any = Work
        if options.scheduler:
            make_work = partial(
                ClusterWork, stack.enter_context(closing(connect(options.scheduler)))
            )
        scratch = tempfile.TemporaryDirectory(
            prefix="visitors-", dir=cache, ignore_cleanup_errors=True
        )
        visitors = Path(stack.enter_context(scratch))
        jobs = stack.enter_context(closing(Jobs(make_work)))
        site = Site(options.runs, folder, cache, visitors, jobs, options.public)
        if isinstance(demo := site.first, Demo):  # it gets under way while Panel loads
            jobs.leave(jobs.join(demo.key, demo.compute), finish=True)
        server = _panel_server(site, options.address, port, origins, prefix, password)
        host = (
            "localhost"
            if options.address in ("127.0.0.1", "0.0.0.0", "::")
            else _host(options.address)
        )
        url = f"http://{host}:{port}{prefix}/"
        print(f"gpirf is at {url} (Ctrl-C stops it). Its data folder is {folder.root}", flush=True)
        loop = server.io_loop
        for stop in (signal.SIGINT, signal.SIGTERM):
            loop.asyncio_loop.add_signal_handler(stop, loop.stop)
        if not options.no_browser:
            loop.run_in_executor(None, webbrowser.open, url)
        gc.freeze()  # what is loaded by now stays, and need not be swept at every collection
        server.start()
        loop.start()


def _panel_server(
    site: Site, address: str, port: int, origins: list[str], prefix: str, password: str | None
) -> Any:
    from panel import config
    from panel.io.server import get_server

    from .delivery import keep_retrying, report_unless_closed
    from .page import open_page

    keep_retrying()

    def page() -> Any:
        return open_page(site)

    # The address follows every slider, and Back must not have to step through all of that.
    code = static_text("quick_charts.js") + "history.pushState = history.replaceState"
    script = base64.b64encode(code.encode()).decode()
    config.js_files = {"quick_charts": f"data:text/javascript;base64,{script}"}
    login: dict[str, Any] = {}
    if password:
        login = {
            "basic_auth": {"visitor": password},
            "cookie_secret": secrets.token_urlsafe(32),
            "login_template": str(files("gpirf_app.static") / "login.html"),
        }
    server = get_server(
        {"/": page},
        address=address,
        port=port,
        prefix=prefix,
        title="gpirf",
        websocket_origin=origins,
        liveness="health",
        use_xheaders=True,
        check_unused_sessions_milliseconds=3000,
        unused_session_lifetime_milliseconds=30000,
        **login,
    )
    server.io_loop.asyncio_loop.set_exception_handler(report_unless_closed)
    return server


def _password(options: Namespace) -> str | None:
    if options.password_file is None:
        return os.environ.get("GPIRF_PASSWORD") or None
    if not (password := options.password_file.read_text("utf-8-sig", "replace").strip()):
        raise InputError(f"{options.password_file}: the password file is empty")
    return str(password)


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w/-]*", text, re.ASCII):
        raise InputError(f"--prefix {text}: use only letters, digits, -, _ and /")
    return f"/{text.strip('/')}".rstrip("/")


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _host(address: str) -> str:
    return f"[{address}]" if ":" in address else address


def _free_port(address: str, port: int) -> int:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.create_server((address, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {address}, port {port}: {error}") from error


def _origins(options: Namespace, port: int) -> list[str]:
    """The names under which a page may open the websocket."""
    for origin in options.origin:
        if not re.fullmatch(r"[\w.-]+(:\d+)?", origin):
            raise InputError(f"--origin {origin}: give a host and port, as in example.org:443")
    hosts = ["localhost", "127.0.0.1"]
    if not _is_loopback(options.address):
        hosts.append(socket.gethostname().lower())
    if ":" not in options.address:
        hosts.append(options.address)
    return [*(f"{host}:{port}" for host in hosts), *options.origin]
