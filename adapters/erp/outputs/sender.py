"""One output's thread, which sends what waits in its queue. Only it ever waits for the other system."""

import logging
import sqlite3
import threading
from collections.abc import Callable
from time import monotonic, time

from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.outputs.targets import fields_for, system_of, target_of
from adapters.erp.retrying import back_off_s
from adapters.files.plant_file import PlantFile
from adapters.store import write_back_queue as queue
from adapters.store.database import Store
from schemas.errors import InputError
from schemas.outputs import Output

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0


class Sender(threading.Thread):
    """It follows the plant file in force, and rests while that has no such output or is in shadow mode."""

    def __init__(
        self, store: Store, reader: Store, output: str, file: Callable[[], PlantFile], stopping: threading.Event
    ) -> None:
        """`reader` is another connection, so that a search of a long queue keeps no cell from its commit."""
        super().__init__(name=f"output {output}", daemon=True)
        self.output = output
        self.sent = 0
        self.last_success: float | None = None
        # Why the last attempt failed, if another will follow.
        self.setback: str | None = None
        self._store = store
        self._reader = reader
        self._file = file
        self._stopping = stopping
        self._woken = threading.Event()
        self._failures = 0
        self._paused_until = 0.0

    def wake(self) -> None:
        self._woken.set()

    def end_pause(self) -> None:
        self._paused_until = 0.0
        self.wake()

    def run(self) -> None:
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                if self.send_next():
                    continue
            except Stopped:
                return
            except sqlite3.Error as error:
                self._pause(f"our own database fails: {error}")
            pause = self._paused_until - monotonic()
            self._woken.wait(pause if 0 < pause < _LOOK_SECONDS else _LOOK_SECONDS)

    def send_next(self) -> bool:
        """Whether there was a message to try."""
        file = self._file()
        outputs = queue.queued_outputs(file.plant)
        output = outputs.get(self.output)
        if output is None or file.plant.plant.shadow or monotonic() < self._paused_until:
            return False
        same_system = [name for name, other in outputs.items() if system_of(other) == system_of(output)]
        row = queue.next_in_turn(self._reader, self.output, same_system, time())
        if row is None:
            return False
        try:
            self._send(file, output, row)
        except RemoteError as error:
            if error.is_passing:
                self._postpone(row, error)
            else:
                self._set_aside(row, str(error))
        else:
            self._mark_taken(row)
        return True

    def _send(self, file: PlantFile, output: Output, row: sqlite3.Row) -> None:
        fact = queue.fact_in(row)
        try:
            # The output may have changed since this was queued.
            if fact["type"] not in output.on or fact["cell"] != output.cell or not output.wants(fact):
                raise RemoteError("the output has changed, and is no longer for this")
        except ValueError as error:
            raise RemoteError(str(error)) from None
        fields = fields_for(output, fact, file.plant.plant.zone)
        try:
            target_of(file, output, self._stopping).send(fields, row["key"])
        except (RemoteError, Stopped):
            raise
        except InputError as error:
            raise RemoteError(str(error), is_passing=True) from None
        except Exception as error:
            # Its words have not been cleared of secrets.
            raise RemoteError(f"the dispatcher failed on this message: {type(error).__name__}") from None

    def _mark_taken(self, row: sqlite3.Row) -> None:
        with self._store.transaction():
            outdated = queue.mark_taken(self._store, row)
        for each in outdated:
            log.info(
                "output %s: a %s that was set aside is dropped, since the later %s was taken",
                *(each["output"], each["type"], queue.label_of(row)),
            )
        if self.setback:
            log.info("output %s: is sending again", self.output)
        self.sent += 1
        self.last_success = time()
        self.setback = None
        self._failures = 0

    def _set_aside(self, row: sqlite3.Row, refusal: str) -> None:
        with self._store.transaction():
            queue.set_aside(self._store, row, refusal)
        log.error("output %s: %s is set aside: %s", self.output, queue.label_of(row), refusal)
        self.setback = None
        self._failures = 0

    def _postpone(self, row: sqlite3.Row, error: RemoteError) -> None:
        """The message backs off by its own failures, and the output by those that it has had in a row."""
        with self._store.transaction():
            queue.postpone(self._store, row, time() + back_off_s(row["attempts"] + 1))
        self._pause(f"{queue.label_of(row)}: {error}", error.retry_after_s)

    def _pause(self, setback: str, retry_after_s: float | None = None) -> None:
        if self.setback is None:
            log.warning("output %s: will try again: %s", self.output, setback)
        self.setback = setback
        self._failures += 1
        self._paused_until = monotonic() + back_off_s(self._failures, retry_after_s)
