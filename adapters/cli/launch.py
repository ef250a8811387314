"""Puts a daemon together from a plant file: the store, the solvers, and the embedded broker if there is no other."""

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from adapters.daemon.reload import require_no_orphans
from adapters.daemon.service import Daemon
from adapters.files.board_tls import server_context
from adapters.files.credentials import tokens_for
from adapters.files.plant_file import PlantFile
from adapters.files.text import naming
from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import embedded_broker
from adapters.store.database import Store

log = logging.getLogger(__name__)

# Searches come back to Python between rounds. At the default of 5 ms, each would wait that long on a busy intake.
_THREAD_SWITCH_SECONDS = 0.0005


@contextmanager
def prepared(file: PlantFile) -> Iterator[tuple[Daemon, Broker, str | None]]:
    """Gives the daemon, ready to run, its broker, and the address of its board. No solver is waited for."""
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    broker = Broker.of(file)
    tokens = tokens_for(file)
    tls = server_context(file)
    with ExitStack() as stack:
        store = stack.enter_context(Store.create(file.database))
        with naming(file.path):
            require_no_orphans(store, file.plant)
        if file.plant.mqtt.url is None:
            broker = replace(broker, port=stack.enter_context(embedded_broker(broker.port)))
            log.info("no broker is set, so a trial broker listens on %s; it keeps nothing across a restart", broker)
        daemon = Daemon(file, broker, store)
        stack.callback(daemon.compiler.close)
        daemon.compiler.prepare(file.plant)
        board = None
        if file.plant.http.enabled:
            from adapters.web.server import serving

            board = stack.enter_context(serving(daemon, tokens, tls))
        # A full collection would otherwise walk all of the compiler's objects, in the middle of some decision.
        gc.collect()
        gc.freeze()
        yield daemon, broker, board
