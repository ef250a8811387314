"""Serves the board from a thread of its own. Whatever goes wrong here, dispatching goes on."""

import logging
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from adapters.daemon.service import Daemon
from adapters.files.credentials import BoardToken
from adapters.web.app import create_app

log = logging.getLogger(__name__)

_MOST_CONNECTIONS = 300


@contextmanager
def serving(daemon: Daemon, tokens: list[BoardToken], tls: ssl.SSLContext | None) -> Iterator[str | None]:
    """Gives the board's address, or None if it cannot listen."""
    settings = daemon.plant.http
    host, port = settings.address
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or "").partition(" (while")[0]
        log.error(
            "no board: cannot listen on %s (%s). Dispatching goes on; set another listen under [http]",
            settings.listen,
            cause,
        )
        yield None
        return
    closing = threading.Event()
    config = uvicorn.Config(
        create_app(daemon, tokens, closing),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_graceful_shutdown=1,
    )
    # Loading makes a context only from paths, and ours has been read and checked already.
    config.load()
    config.ssl = tls
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="board", daemon=True)
    address = settings.url(listener.getsockname()[1])
    thread.start()
    log.info("the board is at %s", address)
    try:
        yield address
    finally:
        closing.set()
        server.should_exit = True
        thread.join(2)
