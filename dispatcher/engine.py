"""The one path from journal entries to decisions, for the daemon, a replay and a simulation alike."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from dispatcher.cells.cell import Cell, Proposal
from dispatcher.colony.effort import Effort
from dispatcher.floor.refusal import Refused
from dispatcher.floor.saving import Saved
from dispatcher.notices import MOST_HOPS, postmarked, restless_warning
from dispatcher.registry import KINDS, SETTINGS
from schemas.decoding import decode_json, encode_json
from schemas.events import EDITION, OWN_EVENTS, Configured, Event, Tick
from schemas.links import NoticeEvent
from schemas.messages import Decision, Message, Notice
from schemas.plant import Plant, PlantSettings

Decide = Callable[[Cell], Proposal | None]
# Is shown the cell after each change, with the last entry's number, and the event unless the change was a decision.
Witness = Callable[[Cell, int, Event | None], None]

# Without a clock, a plan that no machine is waiting for gets this share of the budget.
_REFRESH_SHARE = 0.04
# What a cell keeps when it is given another kind. Numbering goes on, so that no release id is used twice.
_COUNTS = ("decisions", "releases")


@dataclass(frozen=True, slots=True)
class Entry:
    """A validated event as the journal holds it. `event` is JSON, with times in UTC and durations in time units."""

    seq: int
    received: float
    type: str
    event: str


@dataclass(frozen=True)
class Decided:
    """A decision, and the journal entry after which it fell."""

    after: int
    decision: Decision


@dataclass(frozen=True)
class Told:
    """A notice, and the journal entry on or after which it was sent."""

    after: int
    notice: Notice


@dataclass
class Outcome:
    decisions: list[Decided] = field(default_factory=list)
    # In the order in which they are to be published. A refusal is its entry's number and the reason.
    messages: list[Message | tuple[int, str]] = field(default_factory=list)
    # The notices among the messages.
    told: list[Told] = field(default_factory=list)


class CellFault(RuntimeError):
    """An entry broke the cell, or with no `seq` a decision did. Its state can no longer be trusted."""

    def __init__(self, seq: int | None, cause: Exception) -> None:
        super().__init__(f"{type(cause).__name__}: {cause}")
        self.seq = seq


def configured(plant: Plant, cell: str) -> Configured:
    """The settings that bear on one cell's decisions. Nothing about the broker is among them."""
    settings = plant.cells[cell].model_dump(mode="json", exclude_none=True)
    return Configured(plant=plant.plant.model_dump(mode="json", exclude_none=True), cell=settings, edition=EDITION)


def event_json(event: Event) -> str:
    return event.model_dump_json(exclude_none=True)


def counted(cell: Cell, threads: int = 1) -> Proposal:
    """Decides with no clock: one round for each millisecond of the budget, so the result is the same everywhere."""
    settings = cell.settings
    rounds = settings.budget_ms * (1 if cell.waiting() else _REFRESH_SHARE)
    return cell.decide(Effort(colonies=settings.colonies or 2, threads=threads, rounds=rounds))


class Engine:
    """Runs one cell. The first entry of a cell's journal configures it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.seq = 0
        self.setup: Configured | None = None
        self.cell: Cell
        self.witness: Witness | None = None
        # The fewest hops of the entries since the last decision. The floor's events have none, and ticks do not count.
        self._hops: int | None = None

    @property
    def decisions(self) -> int:
        return self.cell.progress.decisions if self.setup else 0

    def step(self, entries: Iterable[Entry], decide: Decide, *, tell_first: bool = False) -> Outcome:
        """Applies what is at hand, then decides once. `decide` may put off a decision by returning None.

        With `tell_first`, notices put it off too, so that they can leave before the search begins.
        """
        outcome = Outcome()
        for entry in entries:
            try:
                event = self._parse(entry)
                if self.setup and self.cell.waiting() and self.cell.decides_before(event):
                    self.decide(decide, outcome)
                self.seq = entry.seq
                hops = event.hops if isinstance(event, NoticeEvent) else 0
                self._send(self.apply(event, entry.received), hops, outcome)
                if self.cell.progress.stale and not isinstance(event, Tick):
                    self._hops = hops if self._hops is None else min(self._hops, hops)
                self._show(event)
            except Refused as refusal:
                self.seq = entry.seq
                outcome.messages.append((entry.seq, str(refusal)))
            except CellFault:
                raise
            except Exception as error:
                raise CellFault(entry.seq, error) from error
        if self.setup and self.cell.progress.stale and not (tell_first and outcome.told):
            self.decide(decide, outcome)
        return outcome

    def decide(self, decide: Decide, outcome: Outcome) -> None:
        try:
            if proposal := decide(self.cell):
                effects = self.cell.enact(proposal.decision) or []
                self._show(None)
                outcome.decisions.append(Decided(self.seq, proposal.decision))
                self._send([*proposal.messages, *effects], self._hops or 0, outcome)
                self._hops = None
        except Exception as error:
            raise CellFault(None, error) from error

    def fold(self, item: Entry | Decided) -> None:
        """Repeats history. Nothing is solved and nothing is sent."""
        if isinstance(item, Decided):
            self.cell.enact(item.decision)
            self._show(None)
            return
        if (event := self._parse(item)).only_asks:
            self.cell.note_question(event, item.received)
            self.cell.warnings(event)
        else:
            self.apply(event, item.received)
        self.seq = item.seq
        self._show(event)

    def retrace(self, entry: Entry, *, answering: bool) -> list[Notice]:
        """Folds an entry, and returns the notices that reply to it. A question is worked out only with `answering`."""
        event = self._parse(entry)
        if event.only_asks and not answering:
            self.fold(entry)
            return []
        replies = self.apply(event, entry.received)
        self.seq = entry.seq
        return [postmarked(reply, self.cell, 0) for reply in replies if isinstance(reply, Notice)]

    def apply(self, event: Event, received: float) -> list[Message]:
        if event.only_asks:
            answers = self.cell.answer(event, received)
            self.cell.note_question(event, received)
            return [*answers, *self.cell.warnings(event)]
        if isinstance(event, Configured):
            self._configure(event, received)
            return []
        return [*self.cell.apply(event, received), *self.cell.warnings(event)]

    def snapshot(self) -> str:
        assert self.setup
        return encode_json({"seq": self.seq, "setup": self.setup.model_dump(), "state": self.cell.save()})

    def load(self, snapshot: str) -> None:
        data = decode_json(snapshot)
        self._build(Configured.model_validate(data["setup"]), data["state"])
        self.seq = data["seq"]

    def _send(self, messages: list[Message], hops: int, outcome: Outcome) -> None:
        """`hops` are those of what caused the messages."""
        sent = [postmarked(each, self.cell, hops + 1) if isinstance(each, Notice) else each for each in messages]
        notices = [each for each in sent if isinstance(each, Notice)]
        outcome.messages += sent
        outcome.told += [Told(self.seq, notice) for notice in notices]
        if notices and hops + 1 == MOST_HOPS:
            outcome.messages.append(restless_warning(notices[0], self.cell.clock.now))

    def _show(self, event: Event | None) -> None:
        if self.witness and not (event and event.only_asks):
            self.witness(self.cell, self.seq, event)

    def _configure(self, setup: Configured, received: float) -> None:
        self._build(setup, self._state_for(setup) if self.setup else {})
        self.cell.clock.advance(None, received)
        self.cell.progress.stale = True
        # The last plan may not fit the new settings.
        self.cell.progress.memory = None
        self.cell.progress.questions = {}

    def _state_for(self, setup: Configured) -> Saved:
        """What the cell takes with it to other settings."""
        settings = SETTINGS[setup.cell["kind"]].model_validate(setup.cell)
        if reason := self.cell.orphaned_by(PlantSettings.model_validate(setup.plant), settings):
            raise Refused(f"the new settings are refused: {reason}")
        saved = self.cell.save()
        return saved if settings.kind == self.cell.settings.kind else {key: saved[key] for key in _COUNTS}

    def _build(self, setup: Configured, saved: Saved) -> None:
        settings = SETTINGS[setup.cell["kind"]].model_validate(setup.cell)
        plant = PlantSettings.model_validate(setup.plant)
        self.cell = (
            KINDS[settings.kind].cell().new_cell(self.name, plant, settings, {**saved, "edition": setup.edition})
        )
        self.setup = setup

    def _parse(self, entry: Entry) -> Event:
        model = OWN_EVENTS.get(entry.type) or self.cell.settings.events[entry.type]
        return model.model_validate_json(entry.event)
