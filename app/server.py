"""Start the server, on terms that are safe for where it listens."""

import gc
import os
import re
import secrets
import signal
import tempfile
import threading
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

from .data_folder import DataFolder, user_folder
from .jobs import Jobs
from .listening import Listener, is_loopback
from .site import Site
from .sources import Demo

_STOPS = (signal.SIGINT, signal.SIGTERM)


def serve_forever(options: Namespace) -> None:
    password, prefix = _password(options), _prefix(options.prefix)
    if not (is_loopback(options.address) or password or options.public):
        raise InputError(
            f"--address {options.address} is open to other machines: give a password "
            "(GPIRF_PASSWORD or --password-file), or --public for a read-only server"
        )
    if options.data_dir and not options.data_dir.is_dir():
        raise InputError(f"--data-dir {options.data_dir}: no such folder")
    folder = DataFolder(options.data_dir or user_folder("XDG_DATA_HOME", ".local/share"))
    cache = user_folder("XDG_CACHE_HOME", ".cache")
    cache.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        listener = stack.enter_context(closing(Listener(options.address, options.port)))
        origins = listener.origins(options.origin)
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
        url = f"{listener.url}{prefix}/"
        stopped = threading.Event()
        for stop in _STOPS:
            signal.signal(stop, lambda *_: stopped.set())
        print(f"gpirf is at {url} (Ctrl-C stops it). Its data folder is {folder.root}", flush=True)
        if not options.no_browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        gc.disable()  # what Panel loads is here to stay, so sweeping it would find nothing
        server = _panel_server(site, listener, origins, prefix, password)
        gc.freeze()
        gc.enable()
        loop = server.io_loop
        for stop in _STOPS:
            loop.asyncio_loop.add_signal_handler(stop, loop.stop)
        if not stopped.is_set():
            server.start()
            loop.start()


def _panel_server(
    site: Site, listener: Listener, origins: list[str], prefix: str, password: str | None
) -> Any:
    from .quick_models import quicken_models

    quicken_models()
    from panel.io.server import get_server

    from .delivery import keep_retrying, report_unless_closed
    from .page import open_page

    keep_retrying()

    def page() -> Any:
        return open_page(site)

    login: dict[str, Any] = {}
    if password:
        login = {
            "basic_auth": {"visitor": password},
            "cookie_secret": secrets.token_urlsafe(32),
            "login_template": str(files("gpirf_app.static") / "login.html"),
        }
    with listener.lent_to_bokeh():
        server = get_server(
            {"/": page},
            address=listener.address,
            port=listener.port,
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
