"""One cell's thread: it reads what the intake has journalled, decides against the clock, commits and publishes."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable

from adapters.cores import usable_cores
from adapters.daemon.watch import Watch
from adapters.recorder import Recorder
from adapters.store.database import Store
from dispatcher.cells.base import Proposal
from dispatcher.colony.effort import Effort
from dispatcher.engine import AnyCell, CellFault, Entry, Outcome
from schemas.errors import ServiceError
from schemas.events import Tick
from schemas.messages import Alert, Message, Rejected, Release, ShadowChoice, Withdrawn
from schemas.plant import Plant

log = logging.getLogger(__name__)

_WAKE_SECONDS = 0.5
_RETRY_SECONDS = 1.0
# Events come in bursts. The cell waits for a pause this long, but no longer in all than the second figure.
_PAUSE_SECONDS, _LONGEST_GATHER_SECONDS = 0.015, 0.5
# A plan that no machine waits for gives way to newer events, until it is this old.
_OLDEST_PLAN_SECONDS = 1.0
_STUCK_SECONDS = 2.0
_LEAST_SEARCH_SHARE = 0.5
# If a cell keeps killing the process, first a rule decides for it, and then it is left alone.
_STARTS_BEFORE_RULE, _STARTS_BEFORE_PARKING = 3, 6
# On the events clock no alarm rings, so a wait for a ready is given up after this much real time.
_PATIENCE_SECONDS = 2.0


class Worker(threading.Thread):
    def __init__(
        self, store: Store, cell: str, plant: Callable[[], Plant], publish: Callable[[], None], watch: Watch
    ) -> None:
        super().__init__(name=f"cell {cell}", daemon=True)
        self._store, self.cell_name, self._plant, self._publish = store, cell, plant, publish
        self._watch = watch
        watch.begin(cell)
        self._recorder: Recorder | None = None
        self._news, self._stopping = threading.Event(), threading.Event()
        self._elapsed_ms: dict[int, float] = {}
        self._planned = self._announced = self.beat = time.monotonic()
        self._alarm: float | None = None
        self._active = self._unanswered = self._expects_ready = False
        # When the search last looked at the clock, and how long it has lately taken from then to the publishing.
        self._searched: float | None = None
        self._aftermath = 0.0
        self._failed_starts: int | None = None
        self.trouble: str | None = None
        self._news.set()

    def wake(self) -> None:
        self._news.set()

    def forgive(self) -> None:
        """Gives a parked or broken cell another try."""
        self._failed_starts = 0
        self._news.set()

    def stop(self) -> None:
        self._stopping.set()
        self._news.set()

    def due_tick(self, wall: float) -> Tick | None:
        """The tick that this cell needs now, if any. The intake asks, and journals it."""
        recorder = self._recorder
        if recorder is None or not recorder.engine.setup or self._news.is_set() or self.trouble:
            return None
        cell, now = recorder.engine.cell, time.monotonic()
        if self._unanswered and 0 < cell.settings.reannounce_s <= now - self._announced:
            self._announced = now
            return Tick(reannounce=True)
        if cell.plant.clock != "wall":
            if self._expects_ready and now - self._planned > _PATIENCE_SECONDS:
                self._expects_ready = False
                return Tick(impatient=True)
            return None
        ringing = self._alarm is not None and self._alarm <= wall
        if ringing or (self._active and 0 < cell.settings.refresh_s <= now - self._planned):
            self._planned, self._alarm = now, None
            return Tick()
        return None

    def run(self) -> None:
        while not self._stopping.is_set():
            self.beat = time.monotonic()
            if not self._news.wait(_WAKE_SECONDS) or self._stopping.is_set():
                continue
            try:
                self._work()
                self.trouble = None
            except sqlite3.OperationalError as error:
                self.trouble, self._recorder = f"cannot use the database: {error}", None
                self._stopping.wait(_RETRY_SECONDS)
                self._news.set()
            except Exception as error:
                trouble = (
                    str(error) if isinstance(error, ServiceError | CellFault) else f"{type(error).__name__}: {error}"
                )
                if trouble != self.trouble:
                    log.error(
                        "%s: the cell cannot decide, and so waits: %s",
                        self.cell_name,
                        trouble,
                        exc_info=not isinstance(error, ServiceError),
                    )
                self.trouble, self._recorder = trouble, None

    def _keep_beat(self) -> None:
        self.beat = time.monotonic()

    def _count_start(self) -> int:
        """How often in a row the process has died before this cell's first commit, which sets the count to zero."""
        with self._store.transaction():
            self._store.write("UPDATE progress SET failed_starts = failed_starts + 1 WHERE cell = ?", self.cell_name)
            row = self._store.row("SELECT failed_starts FROM progress WHERE cell = ?", self.cell_name)
        return row[0] - 1 if row else 0

    def _work(self) -> None:
        self._news.clear()
        if self._failed_starts is None:
            self._failed_starts = self._count_start()
        if self._failed_starts >= _STARTS_BEFORE_PARKING:
            raise ServiceError(
                f"parked, because the service died on it {self._failed_starts} times; SIGHUP tries again"
            )
        recorder = self._recorder = self._recorder or Recorder(
            self._store, self.cell_name, self._plant, self._keep_beat
        )
        entries = self._gather(recorder)
        self._elapsed_ms, self._searched = {}, None
        outcome = recorder.step(entries, self._decide)
        if entries or outcome.decisions:
            messages = self._commit(recorder, outcome)
            self._failed_starts = 0
            self._publish()
            if self._searched is not None:
                self._aftermath += (time.monotonic() - self._searched - self._aftermath) / 3
            self._report(outcome, messages)
            self._watch.saw(recorder.engine.cell, messages, self._elapsed_ms.values())
        if recorder.engine.setup:
            cell = recorder.engine.cell
            self._alarm, self._active, self._unanswered = cell.alarm(), cell.active(), bool(cell.unanswered())
            self._expects_ready = cell.expects_ready()
            if cell.state.stale or recorder.pending(limit=1):
                self._news.set()

    def _gather(self, recorder: Recorder) -> list[Entry]:
        entries, started, engine = recorder.pending(), time.monotonic(), recorder.engine
        while entries and engine.setup and engine.cell.more_may_follow(entries[-1].type):
            if time.monotonic() - started > _LONGEST_GATHER_SECONDS or not self._news.wait(_PAUSE_SECONDS):
                break
            self._news.clear()
            entries += recorder.pending(entries[-1].seq)
        return entries

    def _decide(self, cell: AnyCell) -> Proposal | None:
        started, urgent, settings = time.monotonic(), cell.waiting(), cell.settings
        self.beat = started
        if not urgent and self._news.is_set() and started - self._planned < _OLDEST_PLAN_SECONDS:
            return None
        budget: float = settings.budget_ms / 1000

        def progress() -> float:
            if self._stopping.is_set() or (not urgent and self._news.is_set()):
                return 1.0
            self.beat = self._searched = time.monotonic()
            return (self.beat - started) / max(budget - self._aftermath, _LEAST_SEARCH_SHARE * budget)

        cores = usable_cores()
        proposal = cell.decide(
            Effort(
                colonies=settings.colonies or max(2, cores),
                threads=cores,
                rounds=settings.budget_ms,
                progress=progress,
                stuck=lambda: time.monotonic() - started > 2 * budget + _STUCK_SECONDS,
            ),
            f"the service died {self._failed_starts} times here"
            if (self._failed_starts or 0) >= _STARTS_BEFORE_RULE
            else None,
        )
        self._planned = time.monotonic()
        self._elapsed_ms[proposal.decision.number] = round((self._planned - started) * 1000, 3)
        return proposal

    def _commit(self, recorder: Recorder, outcome: Outcome) -> list[Message]:
        """Tries until the store takes it. Nothing is published before that."""
        while True:
            self.beat = time.monotonic()
            try:
                return recorder.commit(outcome, self._elapsed_ms)
            except sqlite3.OperationalError as error:
                if self.trouble is None:
                    log.error("%s: cannot write to the database (%s); trying again", self.cell_name, error)
                self.trouble = f"cannot write to the database: {error}"
                if self._stopping.wait(_RETRY_SECONDS):
                    return []

    def _report(self, outcome: Outcome, messages: list[Message]) -> None:
        for decided in outcome.decisions:
            if decided.decision.fallback:
                log.error("%s: the search failed (%s), so a rule decided", self.cell_name, decided.decision.fallback)
            for release in decided.decision.releases:
                log.info("%s to %s: %s", release.release, release.machine, release.reason)
        for message in messages:
            if isinstance(message, Release):
                self._announced = time.monotonic()
            elif isinstance(message, Rejected):
                log_rejection(message)
            elif isinstance(message, Withdrawn):
                log.info("%s is withdrawn: %s", message.release, message.reason)
            elif isinstance(message, ShadowChoice) and not message.agreed:
                log.info("%s started order %s; our choice: %s", message.machine, message.started, message.reason)
            elif isinstance(message, Alert):
                log.warning("%s: %s", message.cell, message.reason)


def log_rejection(message: Rejected) -> None:
    log.warning("rejected a message on %s: %s", message.topic, message.reason)
