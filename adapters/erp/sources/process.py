"""Fetches and reads a source in a process of its own, at a low priority.

A large answer would hold the interpreter for seconds, which the daemon's cells cannot spare. The process stays between
polls, so an answer that has not changed is only fetched. It also keeps the source's secrets out of the daemon.
"""

import hashlib
import os
import pickle
import select
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass

from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.sources.reading import SourceBook, Tables, fetch_source, read_source
from adapters.files.plant_file import PlantFile
from adapters.journal.reading_process import NICENESS, environment, take_standard_output
from schemas.errors import InputError, ServiceError
from schemas.sources import Source

# For a whole poll, with its pages and retries.
_LONGEST_SECONDS = 1800


@dataclass(frozen=True)
class _Failure:
    cause: str
    retry_after_s: float | None = None


class SourceProcess:
    """One thread polls. `close` may be called from any other, and ends a poll at once."""

    def __init__(self, file: PlantFile, source: Source) -> None:
        self._task = (file, source)
        self._process: subprocess.Popen[bytes] | None = None
        self._book = SourceBook()
        self._lock = threading.Lock()
        self._is_closed = False

    def poll(self) -> SourceBook:
        """Gives the very same object for as long as the rows stay the same. Raises a RemoteError, or Stopped."""
        try:
            answer = self._exchange()
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self.release()
            if self._is_closed:
                raise Stopped from None
            cause = f"took over {_LONGEST_SECONDS} s" if isinstance(error, TimeoutError) else f"broke off ({error})"
            raise RemoteError(f"the process that reads it {cause}, and will be started again") from None
        if isinstance(answer, _Failure):
            raise RemoteError(answer.cause, retry_after_s=answer.retry_after_s)
        if answer is not None:
            self._book = answer
        return self._book

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._process is not None:
                self._process.kill()

    def release(self) -> None:
        """For the thread that polls: ends the process, and waits for that."""
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()

    def _exchange(self) -> SourceBook | _Failure | None:
        """Only our own objects are pickled."""
        with self._lock:
            if self._is_closed:
                raise Stopped
            is_new = self._process is None
            process = self._process = self._process or _start()
        assert process.stdin is not None
        assert process.stdout is not None
        if is_new:
            pickle.dump(self._task, process.stdin)
        process.stdin.write(b"?")
        process.stdin.flush()
        if not select.select([process.stdout], [], [], _LONGEST_SECONDS)[0]:
            raise TimeoutError
        answer: SourceBook | _Failure | None = pickle.load(process.stdout)
        return answer


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import os; os.nice({NICENESS}); from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # What a driver prints has not been searched for secrets.
        stderr=subprocess.DEVNULL,
        env=environment(),
        # Ctrl-C and SIGHUP from a terminal are for the daemon.
        start_new_session=True,
    )


def serve() -> None:
    """The reading process. It ends when the daemon closes its input."""
    answers = take_standard_output()
    reader = _Reader(*pickle.load(sys.stdin.buffer))
    while sys.stdin.buffer.read(1):
        pickle.dump(reader.answer(), answers)
        answers.flush()


class _Reader:
    def __init__(self, file: PlantFile, source: Source) -> None:
        self._file = file
        self._source = source
        # The last rows, and why they could not be read.
        self._tables: Tables = {}
        self._digest = b""
        self._refusal: _Failure | None = None

    def answer(self) -> SourceBook | _Failure | None:
        """None if the last book still holds."""
        try:
            tables = fetch_source(self._file, self._source)
        except Exception as error:
            return _failure(error)
        if self._tables and all(table.grids is self._tables[name].grids for name, table in tables.items()):
            # The same files, which were not even opened again.
            return self._refusal
        self._tables = tables
        digest = _digest_of(tables)
        if digest == self._digest:
            return self._refusal
        self._digest, self._refusal = digest, None
        try:
            return read_source(self._file.plant, self._source, tables)
        except Exception as error:
            self._refusal = _failure(error)
            return self._refusal


def _digest_of(tables: Tables) -> bytes:
    digest = hashlib.blake2b()
    for name, table in tables.items():
        for grid in table.grids:
            # A number that a sheet shows as 001 has that text beside it.
            rows = [[getattr(cell, "text", cell) for cell in row] for row in grid.rows]
            said = (name, grid.name, grid.fault, sorted(grid.hidden_rows), sorted(grid.hidden_columns), rows)
            digest.update(ascii(said).encode())
    return digest.digest()


def _failure(error: Exception) -> _Failure:
    if isinstance(error, InputError | ServiceError):
        return _Failure(str(error), error.retry_after_s if isinstance(error, RemoteError) else None)
    # Its message may hold a secret.
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return _Failure(f"an unexpected {type(error).__name__} in {os.path.basename(frame.filename)}, line {frame.lineno}")
