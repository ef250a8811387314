"""A cell's engine tied to the store: it is rebuilt from history, and whatever it does is committed in one piece."""

import logging
import time
from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping
from itertools import islice

from adapters.files.version import VERSION
from adapters.journal.intake import Intake
from adapters.store import history
from adapters.store.bookings import write_booking
from adapters.store.database import Store
from adapters.store.notices import write_notice
from adapters.store.records.chronicle import Chronicle
from adapters.store.sources import BEARS_ON_SOURCES, note_sources
from adapters.store.write_back_facts import CommitFacts
from adapters.store.write_back_queue import queued_outputs
from dispatcher.colony.effort import Effort
from dispatcher.engine import CellFault, Decide, Engine, Entry, Outcome
from dispatcher.registry import SOLVER_VERSION
from schemas.decoding import decode_json
from schemas.messages import Booking, Message, Notice, Rejected, ShadowChoice, Withdrawn
from schemas.plant import Plant
from schemas.times import to_text

log = logging.getLogger(__name__)

_MOST_AT_ONCE = 25_000
_SNAPSHOT_EVERY = 2_000  # entries, with a decision counting as several because it takes longer to read
_DECISION_WEIGHT = 10
_SNAPSHOT_VERSION = f"{VERSION}/{SOLVER_VERSION}"

# The journal entries that notices became, by receiver and payload.
Delivered = Mapping[tuple[str, str], int]


def rebuild(store: Store, cell: str, heartbeat: Callable[[], None] = lambda: None) -> Engine:
    """The cell as it stood at its last commit. Nothing is solved again."""
    engine = Engine(cell)
    if row := store.row("SELECT state FROM snapshots WHERE cell = ? AND version = ?", cell, _SNAPSHOT_VERSION):
        try:
            engine.load(row["state"])
        except (ValueError, LookupError, TypeError) as error:
            log.warning("%s: the snapshot is unusable (%s), so the whole journal is read", cell, type(error).__name__)
            engine = Engine(cell)
    engine = max(engine, history.baseline_of(store, cell), key=lambda each: each.seq)
    for item in history.history(store, engine):
        heartbeat()
        engine.fold(item if isinstance(item, Entry) else history.decided_in(item))
    return engine


def write_snapshot(store: Store, cell: str, snapshot: str) -> None:
    store.write("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?)", cell, _SNAPSHOT_VERSION, snapshot)


def carry_notices(store: Store, plant: Plant, notices: list[Notice], now: float) -> Delivered:
    """Into the receiver's journal if this process runs it, and otherwise into the outbox."""
    # A cell that is being added has no journal yet. Once it has, it is told everything again.
    local = {cell for cell in {each.to for each in notices} & plant.cells.keys() if history.settings_of(store, cell)}
    for notice in notices:
        if notice.to not in plant.cells:
            history.post(store, plant, notice)
    return Intake(store, plant).deliver([notice for notice in notices if notice.to in local], now)


class Recorder:
    def __init__(
        self,
        store: Store,
        cell: str,
        plant: Callable[[], Plant],
        heartbeat: Callable[[], None] = lambda: None,
        carry: Callable[[list[Notice]], Delivered] | None = None,
        *,
        writes_back: bool = False,
    ) -> None:
        """`carry` takes a commit's notices, inside its transaction. By default they go as in the daemon.

        Only with `writes_back` is anything queued for the outputs to HTTP and SQL.
        """
        self._writes_back = writes_back
        self._carry = carry or (lambda notices: carry_notices(store, plant(), notices, time.time()))
        self.store = store
        self.name = cell
        self._plant = plant
        self._take_up(rebuild(store, cell, heartbeat))
        self._unsaved = _SNAPSHOT_EVERY
        # The first entry about an order that is not committed yet.
        self._first_order_entry: int | None = None

    def _take_up(self, engine: Engine) -> None:
        """Goes on from the last commit. Whatever was noted for the records since then is dropped."""
        self.engine = engine
        self._chronicle = Chronicle(self.name)
        engine.witness = self._chronicle.note

    def pending(self, after: int = 0, limit: int = _MOST_AT_ONCE) -> list[Entry]:
        """Journalled entries that the cell has not seen yet."""
        return list(islice(history.entries(self.store, self.name, max(after, self.engine.seq)), limit))

    def has_pending(self, types: Collection[str]) -> bool:
        """Whether an entry of one of these types is among them. None is read."""
        marks = ", ".join("?" * len(types))
        sql = f"SELECT 1 FROM journal WHERE cell = ? AND seq > ? AND status = 'accepted' AND type IN ({marks}) LIMIT 1"
        return self.store.row(sql, self.name, self.engine.seq, *types) is not None

    def step(self, entries: list[Entry], decide: Decide, *, tell_first: bool = False) -> Outcome:
        """Runs the engine. An entry that breaks the cell is refused, and the cell is rebuilt without it."""
        faults: dict[int, str] = {}
        if self._first_order_entry is None:
            self._first_order_entry = next((entry.seq for entry in entries if entry.type in BEARS_ON_SOURCES), None)
        while True:
            sound = [entry for entry in entries if entry.seq not in faults]
            try:
                outcome = self.engine.step(sound, decide, tell_first=tell_first)
            except CellFault as fault:
                if (seq := fault.seq or self._breaking_entry(sound)) is None:
                    raise
                log.error("%s: journal entry %d broke the cell and is set aside", self.name, seq, exc_info=True)
                faults[seq] = f"the dispatcher failed on this event: {fault}"
                self._take_up(rebuild(self.store, self.name))
            else:
                outcome.messages += faults.items()
                self.engine.seq = max([self.engine.seq, *faults])
                self._unsaved += len(entries) + _DECISION_WEIGHT * len(outcome.decisions)
                return outcome

    def _breaking_entry(self, entries: list[Entry]) -> int | None:
        """The first entry after which not even a rule can decide; None if the cell was broken before them."""

        def breaks(count: int) -> bool:
            engine = rebuild(self.store, self.name)
            try:
                engine.step(entries[:count], lambda cell: None)
                if engine.setup:
                    engine.cell.decide(Effort(), failure="a trial")
            except Exception:
                return True
            return False

        count = bisect_left(range(len(entries) + 1), True, key=breaks)
        return entries[count - 1].seq if 0 < count <= len(entries) else None

    def commit(
        self, outcome: Outcome, elapsed_ms: Mapping[int, float] | None = None, *, hurried: bool = False
    ) -> list[Message]:
        """Writes the decisions, the outbox, the records and the cell's place in the journal. It can be tried again.

        A hurried commit leaves a snapshot that is due to the next.
        """
        store = self.store
        engine = self.engine
        snapshot_due = engine.setup and not hurried and self._unsaved >= _SNAPSHOT_EVERY
        snapshot = engine.snapshot() if snapshot_due else None
        with store.transaction():
            history.write_progress(store, engine)
            for decided in outcome.decisions:
                history.write_decision(store, decided, (elapsed_ms or {}).get(decided.decision.number))
            messages = [message for item in outcome.messages if (message := self._record(item))]
            for message in messages:
                if not isinstance(message, Notice):
                    history.post(store, self._plant(), message)
            if outcome.told:
                delivered = self._carry([told.notice for told in outcome.told])
                for told in outcome.told:
                    write_notice(store, told, delivered.get((told.notice.to, told.notice.to_json())))
            history.settle_releases(store, engine)
            self._write_records(outcome, messages)
            if self._first_order_entry is not None:
                note_sources(store, self.name, after=self._first_order_entry - 1, up_to=engine.seq)
            if snapshot:
                write_snapshot(store, self.name, snapshot)
        self._chronicle.clear()
        self._first_order_entry = None
        if snapshot:
            self._unsaved = 0
        return messages

    def _write_records(self, outcome: Outcome, messages: list[Message]) -> None:
        """And queues what the outputs are to be told. A release that is only repeated is not among that."""
        plant = self._plant()
        if not (self._writes_back and self.engine.setup and queued_outputs(plant)) or plant.plant.shadow:
            self._chronicle.write(self.store)
            return
        facts = CommitFacts(self.store, plant, self.name, self._chronicle.touched())
        self._chronicle.write(self.store)
        releases = [release for decided in outcome.decisions for release in decided.decision.releases]
        withdrawals = [message for message in messages if isinstance(message, Withdrawn)]
        facts.enqueue(releases, withdrawals, at=self.engine.cell.clock.now, now=time.time())

    def has_dealt_with(self, seq: int) -> bool:
        """Whether no entry up to this one is pending."""
        return all(entry.seq > seq for entry in self.pending(limit=1))

    def _record(self, item: Message | tuple[int, str]) -> Message | None:
        if isinstance(item, Withdrawn):
            self.store.write(
                "INSERT OR REPLACE INTO withdrawals VALUES (?, ?, ?)", item.release, to_text(item.at), item.reason
            )
        if isinstance(item, Booking):
            write_booking(self.store, item, self.engine.seq)
        if isinstance(item, ShadowChoice):
            self.store.insert("shadow_choices", item.model_dump(mode="json"))
        if isinstance(item, Rejected):
            # A cell knows only the type of an event that it had kept for later.
            return item.model_copy(update={"topic": self._plant().event_topic(self.name, item.topic)})
        return self._reject(*item) if isinstance(item, tuple) else item

    def _reject(self, seq: int, reason: str) -> Rejected | None:
        """Marks an entry as rejected, and frees its ids so that the sender can correct it and try again."""
        self.store.write("UPDATE journal SET status = 'rejected', reason = ? WHERE seq = ?", reason, seq)
        (row,) = self.store.rows(
            "SELECT coalesce(raw_topic, topic) AS topic, origin, type, id, event FROM journal WHERE seq = ?", seq
        )
        keys = (f"event {row['id']}", f"order {decode_json(row['event']).get('order')}")
        self.store.write("DELETE FROM seen WHERE cell = ? AND key IN (?, ?) AND seq = ?", self.name, *keys, seq)
        if row["origin"] == "cell":
            # Nobody on the floor sent it, so nobody there can correct it.
            log.warning("%s: a notice (%s) is set aside: %s", self.name, row["type"], reason)
            return None
        return Rejected(cell=self.name, topic=row["topic"] or row["type"], reason=reason, id=row["id"])
