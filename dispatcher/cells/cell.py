"""What every cell is: a state that is a fold over events and decisions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from dispatcher.cells.checkpoints import Abandoned, Checkpoint, carry_on
from dispatcher.cells.margins import CAUTIOUS
from dispatcher.cells.track_record import TrackRecord
from dispatcher.colony.effort import Effort
from dispatcher.colony.streams import derive
from dispatcher.floor.clock import Clock
from dispatcher.floor.refusal import Refused
from schemas.cells import CellSettings
from schemas.events import Event
from schemas.links import NoticeEvent
from schemas.messages import COMPILING, Caution, Decision, Memory, Message, Notice, Plan
from schemas.plant import PlantSettings
from schemas.views import CellView

_Event = TypeVar("_Event", bound=Event)


@dataclass(frozen=True)
class Proposal:
    decision: Decision
    plan: Plan | None

    @property
    def messages(self) -> list[Message]:
        decision = self.decision
        notices = decision.notices or []
        return [*decision.storehouse, *decision.releases, *decision.alerts, *notices, *filter(None, [self.plan])]


@dataclass(frozen=True)
class Question:
    """What a quote was worked out from, so that a decision can find its date again when the order comes."""

    due: float | None
    penalty: float
    # The order book's revision, the id of the next release, and the time.
    revision: int
    next_release: str
    now: float
    # The standing plan, and whether it needed another look.
    memory: Memory | None
    stale: bool
    # That of its promise.
    margin: float = CAUTIOUS
    # The solver was not ready, so the rule made any plan that the quote needed.
    by_rule: bool = False


@dataclass(frozen=True)
class Aim:
    """For as long as an order has this `due`, plans aim to end it `at` an earlier instant."""

    due: float
    at: float


@dataclass
class Progress:
    """How far a cell's decisions have kept up with its events."""

    last_event: str | None = None
    # The plan needs another look.
    stale: bool = True
    # When the cell must decide even if no event comes.
    wake_at: float | None = None
    decisions: int = 0
    # The last plan, as the next search's warm start.
    memory: Memory | None = None
    # The latest quotes, by order. They reserve nothing.
    questions: dict[str, Question] = field(default_factory=dict)
    # As in a decision.
    promised: dict[str, float] = field(default_factory=dict)
    # For the open orders that came with a quote's `promise`.
    aims: dict[str, Aim] = field(default_factory=dict)
    track_record: TrackRecord = field(default_factory=TrackRecord)
    # The last decision was made without the solver, so quotes do without it too.
    awaits_solver: bool = False

    def take_event(self, event: _Event, received: float, clock: Clock, handle: Callable[[_Event], bool]) -> None:
        """`handle` raises `Refused` before it changes anything, or returns whether the plan needs another look."""
        before = replace(clock)
        clock.advance(event.at, received)
        try:
            matters = handle(event)
        except Refused:
            clock.now = before.now
            clock.latest_at = before.latest_at
            raise
        alarm_rings = self.wake_at is not None and self.wake_at <= clock.now
        self.stale = self.stale or matters or alarm_rings
        # A sender waits for its own id in the plan, which another cell's notice must not hide.
        if not isinstance(event, NoticeEvent):
            self.last_event = event.id or self.last_event

    def take_decision(self, decision: Decision) -> None:
        self.decisions = decision.number
        self.memory = decision.memory
        self.promised = dict(decision.promised or {})
        self.wake_at = decision.wake_at
        self.stale = decision.brief
        self.awaits_solver = decision.fallback == COMPILING


class Cell(Protocol):
    name: str
    plant: PlantSettings
    clock: Clock
    progress: Progress

    @property
    def settings(self) -> CellSettings: ...

    def apply(self, event: Event, received: float) -> list[Message]:
        """Folds in one event, and returns the messages that answer it at once."""

    def answer(self, event: Event, received: float) -> list[Message]:
        """Answers an event that only asks. Nothing changes, so history is folded without it."""

    def note_question(self, event: Event, received: float) -> None:
        """Folds in that such an event was answered."""

    def warnings(self, event: Event) -> list[Caution]:
        """The warnings that an accepted event calls for, even one that only asks. The cell notes them as given."""

    def decide(self, effort: Effort, failure: str | None = None, checkpoint: Checkpoint = carry_on) -> Proposal:
        """Searches within `effort`, and changes nothing. With a `failure`, such as `COMPILING`, a rule decides."""

    def enact(self, decision: Decision) -> list[Notice] | None:
        """Folds in a decision, made just now or read back from the store. Returns any notices of what that did."""

    def save(self) -> dict[str, object]:
        """The whole state, as JSON."""

    def view(self, plan: Plan) -> CellView:
        """The cell as people see it."""

    def open_orders(self) -> int: ...

    def waiting(self) -> bool:
        """Whether the floor is waiting for the next decision, as opposed to it only refreshing the plan."""

    def circumstances(self) -> object:
        """While this stays equal, a plan only needs confirming. None means that it always needs a full search."""

    def decides_before(self, event: Event) -> bool:
        """Whether a decision that the floor is waiting for must come before `event`, though both are at hand."""

    def more_may_follow(self, event_type: str) -> bool:
        """Whether such an event tends to come with others, which are worth a moment's wait."""

    def expects_ready(self) -> bool:
        """Whether a machine may be waiting for the ready of another that has finished its job."""

    def unanswered(self) -> list[Message]:
        """The releases that a machine has not yet started or finished."""

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        """Why open work could not go on under other settings, or with the cell removed, if it could not."""


# Makes a proposal by a method, within an effort, and with the failure that this method stands in for.
Propose = Callable[[str, Effort, str | None], Proposal]


def search_or_fall_back(cell: Cell, propose: Propose, rule: str, effort: Effort, failure: str | None) -> Proposal:
    """If the search fails, or a recorded `failure` says that it did, the rule decides."""
    seed = effort.seed
    if effort.recorded is None:
        seed = derive(cell.settings.seed, cell.name, cell.progress.decisions + 1)
    if failure is None:
        try:
            return propose(cell.settings.method, replace(effort, seed=seed, spent=[]), None)
        except Abandoned:
            raise
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
    return propose(rule, Effort(seed=seed, colonies=1, rounds=1), failure)
