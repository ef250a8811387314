"""Feeds a recorded log through the daemon's own intake, engine and store, with no broker and no waiting."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from adapters.files.logs import LogLine, LogReader, Mark
from adapters.files.text import naming, open_text
from adapters.jit.cores import usable_cores
from adapters.journal.export import settings_digest
from adapters.journal.intake import Incoming, Intake
from adapters.journal.logged_notices import LoggedNotices
from adapters.journal.recorder import Delivered, Recorder
from adapters.sparkplug.host import Host
from adapters.sparkplug.wire import payload_class
from adapters.store import history
from adapters.store.database import Store
from dispatcher.cells.cell import Cell, Proposal
from dispatcher.colony.effort import Effort
from dispatcher.engine import Decide, Entry, Outcome, configured, counted, event_json
from dispatcher.post import has_news, settle
from schemas.errors import InputError, shown
from schemas.events import Tick
from schemas.messages import Message, Notice
from schemas.plant import Plant

log = logging.getLogger(__name__)


def replay_log(
    path: Path, plant: Plant, database: Path | None = None, on_progress: Callable[[int, int], None] | None = None
) -> Iterator[Message]:
    """The messages that the daemon would have published. The log is checked whole before anything is decided."""
    if database is not None and database.exists() and database.stat().st_size:
        raise InputError(f"{database}: already exists, and a replay needs a new database")
    with naming(path), open_text(path) as file:
        reader = LogReader(file, plant.plant.zone)
        digests = {cell: settings_digest(event_json(configured(plant, cell))) for cell in plant.cells}
        notices = LoggedNotices(plant, digests)
        total = 0
        start = None
        for line in reader:
            total += 1
            notices.note(line)
            if start is None:
                start = line.at if line.received is None else line.received
        reader.warn_if_cut_off(path)
        with Store.create(database, durable=False) as store:
            replay = _Replay(store, plant, start or 0.0, digests, notices)
            for done, line in enumerate(reader, 1):
                yield from replay.feed(line)
                if on_progress:
                    on_progress(done, total)
            yield from replay.finish()
        if count := replay.notices_passed_over:
            log.warning(
                "%s: %d notices between cells are passed over, since the cells tell each other anew", path, count
            )
        for topic, count in replay.foreign_topics.most_common(3):
            log.warning("%s: %d lines on %s are for no cell of this plant file", path, count, shown(topic))


class _Replay:
    """It is also the `Cells` that `dispatcher.post.settle` runs."""

    def __init__(
        self, store: Store, plant: Plant, start: float, digests: dict[str, str], notices: LoggedNotices
    ) -> None:
        self._store = store
        self._intake = Intake(store, plant)
        # Nobody in a log can be asked for a rebirth.
        self._host = Host(plant.sparkplug, plant.sparkplug_addresses, may_ask=False)
        self._now = start
        self._recorders = {cell: Recorder(store, cell, lambda: plant, carry=self._carry) for cell in plant.cells}
        self._digests = digests
        self._sender_of = notices.sender_of
        self._notices_from_the_log = notices.taken_from_the_log()
        self._present = plant.cells.keys() - notices.absent()
        self._deciding_anew = notices.deciding_anew()
        self.notices_passed_over = 0
        self._counted = partial(counted, threads=usable_cores())
        self._on_the_wall_clock = plant.plant.clock == "wall"
        self._instant: list[Incoming] = []
        # The cells that may have entries to take, and the decision that each would make after those it has taken.
        self._woken: set[str] = set()
        self._proposals: dict[str, Proposal] = {}
        # Cells whose last line said which decisions followed it.
        self._following_marks: set[str] = set()
        # By cell: those that were away at its last recorded decision.
        self._away: dict[str, list[str]] = {}
        self.foreign_topics: Counter[str] = Counter()
        with store.transaction():
            for cell in plant.cells:
                self._intake.journal_own_event(cell, configured(plant, cell), start)
        for recorder in self._recorders.values():
            self._run(recorder, _defer)

    def feed(self, line: LogLine) -> Iterator[Message]:
        route = self._intake.route(line.topic)
        is_sparkplug = self._host.reads(line.topic) and not line.retained
        if not is_sparkplug and not self._intake.listens_to(line.topic):
            if "/event/" in line.topic:
                self.foreign_topics[line.topic.partition("/event/")[0]] += 1
            return
        if (sender := self._sender_of(line)) and sender not in self._notices_from_the_log:
            self.notices_passed_over += 1
            return
        time = line.time_after(self._now)
        if time != self._now:
            yield from self.settle()
            yield from self._play_alarms(time if self._on_the_wall_clock else line.at or 0.0)
            self._now = time
        reports = self._host.pulse(time)
        if is_sparkplug:
            # Without the library, every payload would pass for a broken one.
            payload_class()
            reports += self._host.hear(line.topic, line.payload, time)
        self._instant += [Incoming.of_report(report, time) for report in reports]
        if self._intake.listens_to(line.topic):
            self._instant.append(Incoming(line.topic, line.payload, time, line.retained))
        if route is None:
            self._following_marks.clear()
            return
        cell, _ = route
        if line.settings != self._digests[cell] or cell in self._deciding_anew:
            self._following_marks.discard(cell)
            return
        self._following_marks.add(cell)
        if line.marks:
            yield from self.settle()
            yield from self._follow(self._recorders[cell], line.marks)
            yield from settle(self)

    def settle(self) -> Iterator[Message]:
        """Applies the events of the current instant, then decides."""
        with self._store.transaction():
            admitted = self._intake.admit(self._instant)
        self._instant = []
        yield from admitted.rejections
        self._woken |= admitted.cells
        yield from settle(self)

    def with_news(self) -> list[str]:
        return [name for name in sorted(self._woken) if has_news(self._unread(name))]

    def _unread(self, name: str) -> Iterator[Entry]:
        return history.entries(self._store, name, self._recorders[name].engine.seq)

    def take(self, name: str) -> list[Message]:
        self._woken.discard(name)
        self._proposals.pop(name, None)
        recorder = self._recorders[name]
        if name in self._following_marks:
            return self._run(recorder, _defer)

        def decide(cell: Cell) -> Proposal | None:
            """The last decision is made here too, so that an entry which breaks it is set aside."""
            proposal = self._counted(cell)
            if recorder.pending(limit=1):
                return proposal
            self._proposals[name] = proposal
            return None

        return self._run(recorder, decide)

    def cell(self, name: str) -> Cell:
        return self._recorders[name].engine.cell

    def propose(self, name: str) -> Proposal | None:
        return self._proposals.pop(name, None)

    def enact(self, name: str, proposal: Proposal) -> list[Message]:
        recorder = self._recorders[name]
        return self._commit(recorder, recorder.step([], lambda cell: proposal))

    def _carry(self, notices: list[Notice]) -> Delivered:
        logged = self._notices_from_the_log
        carried = [each for each in notices if each.to in self._present and each.cell not in logged]
        receivers = {notice.to for notice in carried}
        self._woken |= receivers
        self._deciding_anew |= receivers
        self._following_marks -= receivers
        return self._intake.deliver(carried, self._now)

    def _ring(self, name: str, tick: Tick, time: float) -> list[Message]:
        self._now = max(self._now, time)
        with self._store.transaction():
            self._intake.journal_own_event(name, tick, time)
        self._woken.add(name)
        return settle(self)

    def finish(self) -> Iterator[Message]:
        self._instant += [Incoming.of_report(report, self._now) for report in self._host.pulse(math.inf)]
        yield from self.settle()
        for name, recorder in self._recorders.items():
            if name not in self._following_marks and recorder.engine.cell.expects_ready():
                yield from self._ring(name, Tick(impatient=True), self._now)

    def _play_alarms(self, until: float) -> Iterator[Message]:
        """Plays the ticks that fall before the next line, such as the start of a shift."""
        while True:
            alarms = [
                (alarm, name)
                for name, recorder in self._recorders.items()
                if name not in self._following_marks
                and (alarm := recorder.engine.cell.progress.wake_at) is not None
                and alarm < until
            ]
            if not alarms:
                return
            time, name = min(alarms)
            yield from self._ring(name, Tick(at=time), time)

    def _follow(self, recorder: Recorder, marks: Iterable[Mark]) -> Iterator[Message]:
        for mark in marks:
            if mark.away != self._away.get(recorder.name, []):
                self._away[recorder.name] = mark.away
                yield from self._tick(recorder, Tick(at=mark.at, away=mark.away), mark.at, _defer)
            cell = recorder.engine.cell
            if cell.progress.stale and cell.clock.now == mark.at and not mark.impatient:
                yield from self._run(recorder, partial(_as_marked, mark))
            else:
                yield from self._tick(
                    recorder, Tick(at=mark.at, impatient=mark.impatient), mark.at, partial(_as_marked, mark)
                )

    def _tick(self, recorder: Recorder, tick: Tick, time: float, decide: Decide) -> list[Message]:
        with self._store.transaction():
            self._intake.journal_own_event(recorder.name, tick, time)
        return self._run(recorder, decide)

    def _run(self, recorder: Recorder, decide: Decide) -> list[Message]:
        messages: list[Message] = []
        entries = recorder.pending()
        while following := entries and recorder.pending(entries[-1].seq):
            messages += recorder.commit(recorder.step(entries, _defer))
            entries = following
        return messages + self._commit(recorder, recorder.step(entries, decide))

    def _commit(self, recorder: Recorder, outcome: Outcome) -> list[Message]:
        messages = recorder.commit(outcome)
        with self._store.transaction():
            # No release of a replay is ever to be sent, even if a daemon is later started on this database.
            self._store.write("DELETE FROM outbox WHERE NOT retained")
        return messages


def _defer(cell: Cell) -> None:
    return None


def _as_marked(mark: Mark, cell: Cell) -> Proposal:
    effort = Effort(seed=mark.seed, threads=usable_cores(), recorded=mark.rounds, brief=mark.brief)
    return cell.decide(effort, mark.fallback)
