"""One cell's thread: it reads what the intake has journalled, decides against the clock, commits and publishes."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable

from adapters.daemon.crash_loop import CrashLoopGuard
from adapters.daemon.deadline import SearchDeadline
from adapters.daemon.views import Watch
from adapters.journal.recorder import Recorder
from adapters.store.database import Store
from dispatcher.cells.base import Proposal
from dispatcher.engine import AnyCell, CellFault, Entry, Outcome
from schemas.errors import ServiceError
from schemas.events import Tick
from schemas.messages import Alert, Message, Plan, Rejected, Release, ShadowChoice, Withdrawn
from schemas.plant import Plant

log = logging.getLogger(__name__)

_WAKE_SECONDS = 0.5
_RETRY_SECONDS = 1.0
# Events come in bursts. The cell waits for a pause this long, but no longer in all than the second figure.
_PAUSE_SECONDS, _LONGEST_GATHER_SECONDS = 0.015, 0.5
# A plan that no machine waits for gives way to newer events, until it is this old.
_OLDEST_PLAN_SECONDS = 1.0
# Lets the network thread have the interpreter, to send a release.
_NETWORK_TURN_SECONDS = 0.001
# On the events clock no alarm rings, so a wait for a ready is given up after this much real time.
_PATIENCE_SECONDS = 2.0


class CellThread(threading.Thread):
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
        self._pace = SearchDeadline(self._news.is_set, self._stopping.is_set, self._keep_beat)
        self._starts = CrashLoopGuard(store, cell)
        self.trouble: str | None = None
        self._news.set()

    def wake(self) -> None:
        self._news.set()

    def forgive(self) -> None:
        """Gives a parked or broken cell another try."""
        self._starts.forgive()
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
        refresh_s = cell.settings.refresh_s if self._active else 0
        if ringing or (refresh_s and (self._pace.wants_search or refresh_s <= now - self._planned)):
            self._planned, self._alarm, self._pace.wants_search = now, None, False
            return Tick()
        return None

    def run(self) -> None:
        while not self._stopping.is_set():
            self.beat = time.monotonic()
            if not self._news.wait(_WAKE_SECONDS) or self._stopping.is_set():
                continue
            try:
                self._news.clear()
                with self._starts.attempt():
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

    def _work(self) -> None:
        recorder = self._recorder = self._recorder or Recorder(
            self._store, self.cell_name, self._plant, self._keep_beat
        )
        entries = self._gather(recorder)
        self._elapsed_ms = {}
        self._pace.hear(entries)
        outcome = recorder.step(entries, self._decide)
        if entries or outcome.decisions:
            messages = self._send(recorder, outcome)
            self._starts.forgive()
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
        started = self.beat = time.monotonic()
        if not cell.waiting() and self._news.is_set() and started - self._planned < _OLDEST_PLAN_SECONDS:
            return None
        proposal = cell.decide(self._pace.effort(cell), self._starts.reason_for_a_rule)
        self._pace.decided(cell, proposal.decision)
        self._planned = time.monotonic()
        self._elapsed_ms[proposal.decision.number] = round((self._planned - started) * 1000, 3)
        return proposal

    def _send(self, recorder: Recorder, outcome: Outcome) -> list[Message]:
        """Releases go out before the plan is even written. A start after a crash in between makes a new plan."""
        messages = []
        if any(decided.decision.releases for decided in outcome.decisions):
            pressing = [message for message in outcome.messages if not isinstance(message, Plan)]
            messages = self._commit(recorder, Outcome(outcome.decisions, pressing), hurried=True)
            self._publish()
            self._pace.published()
            time.sleep(_NETWORK_TURN_SECONDS)
            if self._stopping.is_set() and not messages:
                return []
            outcome = Outcome(messages=[message for message in outcome.messages if isinstance(message, Plan)])
        messages += self._commit(recorder, outcome)
        self._publish()
        self._pace.published()
        return messages

    def _commit(self, recorder: Recorder, outcome: Outcome, hurried: bool = False) -> list[Message]:
        """Tries until the store takes it. Nothing is published before that."""
        while True:
            self.beat = time.monotonic()
            try:
                return recorder.commit(outcome, self._elapsed_ms, hurried)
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
