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
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from adapters.jit.kernel_cache import use_kernel_cache
from adapters.journal.copies.standing_copy import StandingCopy
from adapters.store.database import Store, StoreError

# While nobody asks, the copies are brought up to date this often, so that no question has much to wait for.
_CATCH_UP_SECONDS = 1.0
# Long enough to compile the kernels, where they cannot be cached.
_LONGEST_ANSWER_SECONDS = 300.0
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class ProcessLost(Exception):
    """It could not be started, has ended, or does not answer."""


class _Line:
    """A connection on which threads take turns."""

    def __init__(self, end: socket.socket) -> None:
        self._connection = Connection(end.detach())
        self._lock = threading.Lock()

    def ask(self, name: str, question: Callable[..., Any], *arguments: object) -> Any:
        """As `StandingCopy.ask`. The question, its arguments and its answer or error are pickled."""
        with self._lock:
            try:
                self._connection.send((name, question, arguments))
                if not self._connection.poll(_LONGEST_ANSWER_SECONDS):
                    # A late answer must not pass for that to the next question.
                    self._connection.close()
                    raise ProcessLost("it does not answer")
                answer, error = self._connection.recv()
            except (OSError, EOFError):
                raise ProcessLost("it has ended") from None
        if error:
            raise error
        return answer

    def close(self) -> None:
        with self._lock:
            self._connection.close()


class CopyProcess:
    """For any thread. Each line has a thread and copies of its own, so `pages` never queue behind `previews`."""

    def __init__(self, database: Path) -> None:
        try:
            with ExitStack() as stack:
                pages, their_pages, previews, their_previews = (
                    stack.enter_context(end) for _ in range(2) for end in socket.socketpair()
                )
                theirs = [their_pages.fileno(), their_previews.fileno()]
                command = [sys.executable, "-P", "-m", __name__, str(database), *map(str, theirs)]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, pass_fds=theirs
                )
                self.pages = _Line(pages)
                self.previews = _Line(previews)
        except OSError as error:
            raise ProcessLost(f"it cannot be started: {error}") from None

    def end(self) -> None:
        """It only reads, so nothing is lost."""
        self._process.kill()
        self._process.communicate()
        self.pages.close()
        self.previews.close()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _answer(database: Path, connection: Connection, copy_of: Callable[[str], StandingCopy]) -> None:
    name, question, arguments = connection.recv()
    try:
        with Store.read(database) as store:
            answer = copy_of(name).ask(store, question, *arguments)
    except Exception as error:
        error.add_note(traceback.format_exc())
        connection.send((None, error))
    else:
        connection.send((answer, None))


def _serve_pages(database: Path, connection: Connection) -> None:
    copies: dict[str, StandingCopy] = {}
    while True:
        while not connection.poll(_CATCH_UP_SECONDS):
            # Whoever asks next meets the same trouble, and is told.
            with suppress(StoreError, sqlite3.Error), Store.read(database) as store:
                for copy in copies.values():
                    copy.catch_up(store)
        _answer(database, connection, lambda name: copies.setdefault(name, StandingCopy(name)))


def _serve_previews(database: Path, connection: Connection) -> None:
    """They are too rare to keep copies up to date for. However this ends, the closed line tells the daemon."""
    with connection, suppress(EOFError, ConnectionError):
        while True:
            _answer(database, connection, StandingCopy)


if __name__ == "__main__":
    # A terminal sends these to the whole group, and they are the daemon's to deal with.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    use_kernel_cache()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    path = Path(sys.argv[1])
    for_pages, for_previews = (Connection(int(handle)) for handle in sys.argv[2:])
    threading.Thread(target=_serve_previews, args=(path, for_previews), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        _serve_pages(path, for_pages)
