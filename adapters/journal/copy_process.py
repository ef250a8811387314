"""Keeps standing copies in a process of their own, where work on them does not take the interpreter from a release.

Run as a module it is that process. It ends when its standard input closes, as that does however its parent ends.
"""

import gc
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from adapters.jit.kernel_cache import use_kernel_cache
from adapters.journal.standing_copy import StandingCopy
from adapters.store.database import Store, StoreError

# While nobody asks, the copies are brought up to date this often, so that no question has much to wait for.
_CATCH_UP_SECONDS = 1.0
# Long enough to compile the kernels, where they cannot be cached.
_LONGEST_ANSWER_SECONDS = 300.0
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class ProcessLost(Exception):
    """It could not be started, has ended, or does not answer."""


class CopyProcess:
    """For one thread at a time."""

    def __init__(self, database: Path) -> None:
        try:
            ours, theirs = socket.socketpair()
            with ours, theirs:
                command = [sys.executable, "-P", "-m", __name__, str(database), str(theirs.fileno())]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, pass_fds=[theirs.fileno()]
                )
                self._connection = Connection(ours.detach())
        except OSError as error:
            raise ProcessLost(f"it cannot be started: {error}") from None

    def ask(self, name: str, question: Callable[..., Any], *arguments: object) -> Any:
        """As `StandingCopy.ask`. The question, its arguments and its answer or error are pickled."""
        try:
            self._connection.send((name, question, arguments))
            if not self._connection.poll(_LONGEST_ANSWER_SECONDS):
                raise ProcessLost("it does not answer")
            answer, error = self._connection.recv()
        except (OSError, EOFError):
            raise ProcessLost("it has ended") from None
        if error:
            raise error
        return answer

    def end(self) -> None:
        """It only reads, so nothing is lost."""
        self._process.kill()
        self._process.communicate()
        self._connection.close()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _serve(database: Path, connection: Connection) -> None:
    copies: dict[str, StandingCopy] = {}
    while True:
        while not connection.poll(_CATCH_UP_SECONDS):
            # Whoever asks next meets the same trouble, and is told.
            with suppress(StoreError, sqlite3.Error), Store.read(database) as store:
                for copy in copies.values():
                    copy.catch_up(store)
        name, question, arguments = connection.recv()
        copy = copies.setdefault(name, StandingCopy(name))
        try:
            with Store.read(database) as store:
                answer = copy.ask(store, question, *arguments)
        except Exception as error:
            error.add_note(traceback.format_exc())
            connection.send((None, error))
        else:
            connection.send((answer, None))


if __name__ == "__main__":
    # A terminal sends these to the whole group, and they are the daemon's to deal with.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    use_kernel_cache()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    with suppress(EOFError, ConnectionError):
        _serve(Path(sys.argv[1]), Connection(int(sys.argv[2])))
