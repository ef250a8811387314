"""One cell's thread: it reads what the intake has journalled, decides against the clock, commits and publishes."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable

from adapters.daemon.background import BackgroundSearch
from adapters.daemon.crash_loop import CrashLoopGuard
from adapters.daemon.deadline import REQUESTS_FOR_WORK, SearchDeadline
from adapters.daemon.inquiry_desk import InquiryDesk
from adapters.daemon.metrics import Metrics
from adapters.daemon.stand_in import StandIn
from adapters.daemon.views import LatestViews
from adapters.jit.background import BackgroundCompiler
from adapters.jit.cores import usable_cores
from adapters.journal.inquiries import Asked
from adapters.journal.recorder import Recorder
from adapters.store.database import Store
from dispatcher.cells.cell import Cell, Proposal
from dispatcher.cells.checkpoints import Abandoned
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.engine import CellFault, Engine, Entry, Outcome
from dispatcher.post import has_news
from schemas.cells import DispatchingSettings
from schemas.errors import ServiceError
from schemas.events import Tick
from schemas.messages import (
    COMPILING,
    Alert,
    Booking,
    Caution,
    Message,
    Plan,
    Rejected,
    Release,
    ShadowChoice,
    Withdrawn,
)
from schemas.plant import Plant

log = logging.getLogger(__name__)

_WAKE_SECONDS = 0.5
_RETRY_SECONDS = 1.0
# Events come in bursts. The cell waits for a pause this long, but no longer in all than the second figure.
_PAUSE_SECONDS = 0.015
_LONGEST_GATHER_SECONDS = 0.5
# A plan that no machine waits for gives way to newer events, until it is this old.
_OLDEST_PLAN_SECONDS = 1.0
# Lets the network thread have the interpreter, to send a release.
_NETWORK_TURN_SECONDS = 0.001
# On the events clock no alarm rings, so a wait for a ready is given up after this much real time.
_READY_TIMEOUT_SECONDS = 2.0
# Notices that do not settle wait this long, unless another event comes.
_DAMPING_SECONDS = 5.0


class CellThread(threading.Thread):
    def __init__(
        self,
        store: Store,
        cell: str,
        *,
        plant: Callable[[], Plant],
        publish: Callable[[], None],
        wake_cell: Callable[[str], None],
        metrics: Metrics,
        views: LatestViews,
        compiler: BackgroundCompiler,
        on_commit: Callable[[Engine, list[Message]], None] = lambda engine, messages: None,
    ) -> None:
        super().__init__(name=f"cell {cell}", daemon=True)
        self.cell_name = cell
        self.trouble: str | None = None
        self.last_heartbeat = time.monotonic()
        # A ready or a finish is in hand, so work that can wait should leave the interpreter to this thread.
        self.is_pressed = False
        self._store = store
        self._plant = plant
        self._publish = publish
        self._wake_cell = wake_cell
        self._metrics = metrics
        self._views = views
        self._on_commit = on_commit
        self._recorder: Recorder | None = None
        self._woken = threading.Event()
        self._stopping = threading.Event()
        self._deadline = SearchDeadline(
            has_new_events=self._woken.is_set, must_stop=self._stopping.is_set, heartbeat=self._heartbeat
        )
        self._background = BackgroundSearch(usable_cores())
        # The entries in hand are nothing but a call for a background search.
        self._in_background = False
        self._last_in_hand = 0
        self._damped_until: float | None = None
        self._crash_loop = CrashLoopGuard(store, cell)
        self._stand_in = StandIn(compiler)
        self._inquiries = InquiryDesk(plant, publish)
        # How long each decision of the current step took, by its number.
        self._elapsed_ms: dict[int, float] = {}
        self._planned_at = time.monotonic()
        self._announced_at = time.monotonic()
        # The cell as of its last step, for `due_tick`, which runs on another thread.
        self._alarm: float | None = None
        self._active = False
        self._unanswered = False
        self._expects_ready = False
        metrics.add_cell(cell)
        self.wake()

    def wake(self) -> None:
        self._woken.set()

    def ask(self, asked: Asked) -> None:
        self._inquiries.add(asked)
        self._woken.set()

    def retry(self) -> None:
        """Gives a parked or broken cell another try."""
        self._crash_loop.reset()
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def due_tick(self, wall: float) -> Tick | None:
        """The tick that this cell needs now, if any. The main loop asks, and journals it."""
        recorder = self._recorder
        if recorder is None or not recorder.engine.setup or self._woken.is_set() or self.trouble:
            return None
        cell = recorder.engine.cell
        if self._stand_in.hands_over(cell):
            return Tick()
        now = time.monotonic()
        if not isinstance(cell.settings, DispatchingSettings):
            # A cell that releases no jobs needs a tick only to give up a wait.
            return self._alarm_tick(wall) if cell.plant.clock == "wall" else self._impatient_tick(now)
        if self._unanswered and 0 < cell.settings.reannounce_s <= now - self._announced_at:
            self._announced_at = now
            return Tick(reannounce=True)
        if cell.plant.clock != "wall":
            return self._impatient_tick(now) or self._background_tick(now)
        ringing = self._alarm is not None and self._alarm <= wall
        refresh_s = cell.settings.refresh_s if self._active else 0
        if ringing or (refresh_s and (self._deadline.wants_search or refresh_s <= now - self._planned_at)):
            self._planned_at = now
            self._alarm = None
            self._deadline.wants_search = False
            return Tick()
        return self._background_tick(now)

    def _alarm_tick(self, wall: float) -> Tick | None:
        if self._alarm is None or wall < self._alarm:
            return None
        self._alarm = None
        return Tick()

    def _impatient_tick(self, now: float) -> Tick | None:
        if self._expects_ready and now - self._planned_at > _READY_TIMEOUT_SECONDS:
            self._expects_ready = False
            return Tick(impatient=True)
        return None

    def _background_tick(self, now: float) -> Tick | None:
        if not self._background.is_due(now):
            return None
        self._background.note_asked()
        return Tick(background=True)

    def run(self) -> None:
        while not self._stopping.is_set():
            self._heartbeat()
            if self._damped_until is not None and self._damped_until <= time.monotonic():
                self._woken.set()
            if not self._woken.wait(_WAKE_SECONDS) or self._stopping.is_set():
                continue
            try:
                with self._background.held_back():
                    self._woken.clear()
                    with self._crash_loop.attempt():
                        self._step()
                self.trouble = None
            except sqlite3.OperationalError as error:
                self.trouble = f"cannot use the database: {error}"
                self._recorder = None
                self._stopping.wait(_RETRY_SECONDS)
                self._woken.set()
            except Exception as error:
                self._fail(error)
            finally:
                self.is_pressed = False

    def _fail(self, error: Exception) -> None:
        """The cell is rebuilt from the journal when it is next woken."""
        trouble = str(error) if isinstance(error, ServiceError | CellFault) else f"{type(error).__name__}: {error}"
        if trouble != self.trouble:
            unexpected = not isinstance(error, ServiceError)
            log.error("%s: the cell cannot decide, and so waits: %s", self.cell_name, trouble, exc_info=unexpected)
        self.trouble = trouble
        self._recorder = None
        self._damped_until = None

    def _heartbeat(self) -> None:
        self.last_heartbeat = time.monotonic()

    def _step(self) -> None:
        if self._recorder is None:
            self._recorder = Recorder(
                self._store, self.cell_name, self._plant, heartbeat=self._heartbeat, writes_back=True
            )
        recorder = self._recorder
        entries = self._stand_in.safe_to_take(recorder.engine, self._gather(recorder))
        if self._damps(entries):
            return
        self.is_pressed = any(entry.type in REQUESTS_FOR_WORK for entry in entries)
        self._elapsed_ms = {}
        self._deadline.note_entries(entries)
        self._in_background = bool(entries) and all(map(_calls_for_background, entries))
        self._last_in_hand = entries[-1].seq if entries else 0
        outcome = recorder.step(entries, self._decide, tell_first=True)
        if entries or outcome.decisions:
            self._conclude(recorder, outcome)
        was_put_off = outcome.told and not any(decided.after == recorder.engine.seq for decided in outcome.decisions)
        if was_put_off and not self._stopping.is_set():
            # The notices have left, so no other cell sits through this search.
            self._elapsed_ms = {}
            outcome = recorder.step([], self._decide)
            if outcome.decisions:
                self._conclude(recorder, outcome)
        if not self._stopping.is_set():
            self._inquiries.answer(recorder)
        if recorder.engine.setup:
            cell = recorder.engine.cell
            self._alarm = cell.progress.wake_at
            self._active = cell.open_orders() > 0
            self._unanswered = bool(cell.unanswered())
            self._expects_ready = cell.expects_ready()
            if cell.progress.stale or recorder.pending(limit=1):
                self._woken.set()

    def _conclude(self, recorder: Recorder, outcome: Outcome) -> None:
        messages = self._commit_and_publish(recorder, outcome)
        self._crash_loop.reset()
        self._report(outcome, messages)
        if not self._in_background:
            self._metrics.time_decisions(self.cell_name, self._elapsed_ms.values())
        self._metrics.count_messages(messages)
        self._views.update(recorder.engine.cell, messages)

    def _damps(self, entries: list[Entry]) -> bool:
        """Whether the entries are nothing but restless notices, which have not waited long enough."""
        now = time.monotonic()
        if entries and not has_news(entries):
            self._damped_until = self._damped_until or now + _DAMPING_SECONDS
            if now < self._damped_until:
                return True
        self._damped_until = None
        return False

    def _gather(self, recorder: Recorder) -> list[Entry]:
        entries = recorder.pending()
        started = time.monotonic()
        engine = recorder.engine
        while entries and engine.setup and engine.cell.more_may_follow(entries[-1].type):
            if time.monotonic() - started > _LONGEST_GATHER_SECONDS or not self._woken.wait(_PAUSE_SECONDS):
                break
            self._woken.clear()
            entries += recorder.pending(entries[-1].seq)
        return entries

    def _decide(self, cell: Cell) -> Proposal | None:
        self._heartbeat()
        started = time.monotonic()
        # Another cell's machine may be waiting for this news, so a brief decision tells it before the search.
        tells_at_once = not cell.waiting() and cell.settings.method == "abc" and _owes_a_finish(cell)
        gives_way = self._woken.is_set() and started - self._planned_at < _OLDEST_PLAN_SECONDS
        if gives_way and not cell.waiting() and not tells_at_once and not self._stand_in.must_begin(cell):
            return None
        settings = cell.settings
        budget = (
            self._background.budget(settings)
            if self._in_background and isinstance(settings, DispatchingSettings)
            else None
        )
        effort = self._deadline.effort(cell, budget, brief=tells_at_once)
        checkpoint = self._deadline.checkpoint(cell, effort, self._work_is_requested)
        failure = self._stand_in.reason(cell) or self._crash_loop.fallback_reason
        try:
            proposal = cell.decide(effort, failure, checkpoint)
        except Abandoned:
            return None
        self._deadline.decided(cell, proposal.decision)
        self._planned_at = time.monotonic()
        self._elapsed_ms[proposal.decision.number] = round((self._planned_at - started) * 1000, 3)
        self._background.note_decision(
            cell,
            proposal,
            started=started,
            ended=self._planned_at,
            in_background=self._in_background,
            came_to_rest=self._deadline.came_to_rest,
        )
        return proposal

    def _work_is_requested(self) -> bool:
        """A decision that must come before one of the entries in hand does not give way to later ones."""
        recorder = self._recorder
        assert recorder
        return recorder.engine.seq >= self._last_in_hand and recorder.has_pending(REQUESTS_FOR_WORK)

    def _commit_and_publish(self, recorder: Recorder, outcome: Outcome) -> list[Message]:
        """Releases go out before the plan is even written. A start after a crash in between makes a new plan."""
        messages = []
        if any(decided.decision.releases for decided in outcome.decisions):
            urgent = [message for message in outcome.messages if not isinstance(message, Plan)]
            messages = self._commit(recorder, Outcome(outcome.decisions, urgent, outcome.told), hurried=True)
            self._publish()
            self._deadline.published()
            time.sleep(_NETWORK_TURN_SECONDS)
            if self._stopping.is_set() and not messages:
                return []
            outcome = Outcome(messages=[message for message in outcome.messages if isinstance(message, Plan)])
        messages += self._commit(recorder, outcome)
        self._publish()
        self._deadline.published()
        return messages

    def _commit(self, recorder: Recorder, outcome: Outcome, *, hurried: bool = False) -> list[Message]:
        """Tries until the store takes it. Nothing is published before that."""
        while True:
            self._heartbeat()
            try:
                messages = recorder.commit(outcome, self._elapsed_ms, hurried=hurried)
            except sqlite3.OperationalError as error:
                if self.trouble is None:
                    log.error("%s: cannot write to the database (%s); trying again", self.cell_name, error)
                self.trouble = f"cannot write to the database: {error}"
                if self._stopping.wait(_RETRY_SECONDS):
                    return []
            else:
                for receiver in {told.notice.to for told in outcome.told}:
                    self._wake_cell(receiver)
                self._on_commit(recorder.engine, messages)
                return messages

    def _report(self, outcome: Outcome, messages: list[Message]) -> None:
        for decided in outcome.decisions:
            self._stand_in.report(decided.decision)
            if decided.decision.fallback not in (None, COMPILING):
                log.error("%s: the search failed (%s), so a rule decided", self.cell_name, decided.decision.fallback)
            for release in decided.decision.releases:
                log.info("%s to %s: %s", release.release, release.machine, release.reason)
        for message in messages:
            if isinstance(message, Release):
                self._announced_at = time.monotonic()
            elif isinstance(message, Rejected):
                log_rejection(message)
            elif isinstance(message, Withdrawn):
                log.info("%s is withdrawn: %s", message.release, message.reason)
            elif isinstance(message, Booking):
                log.info("%s of order %s: %s", message.release, message.order, message.reason)
            elif isinstance(message, ShadowChoice) and not message.agreed:
                log.info("%s started order %s; our choice: %s", message.machine, message.started, message.reason)
            elif isinstance(message, Alert):
                log.warning("%s: %s", message.cell, message.reason)
            elif isinstance(message, Caution):
                log.warning("%s: %s: %s", message.cell, message.event, message.reason)


def _owes_a_finish(cell: Cell) -> bool:
    """Whether an order has been closed which another cell still takes to be under way."""
    if not isinstance(cell, DispatchingCell):
        return False
    return any(
        audience.told and audience.told.state in ("open", "held", "blocked")
        for order, audiences in cell.floor.links.audiences.items()
        if order not in cell.floor.book.open
        for audience in audiences.values()
    )


def _calls_for_background(entry: Entry) -> bool:
    return entry.type == Tick.type and Tick.model_validate_json(entry.event).background


def log_rejection(message: Rejected) -> None:
    log.warning("rejected a message on %s: %s", message.topic, message.reason)
