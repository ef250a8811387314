"""What every cell is: a state that is a fold over events and decisions.

- `apply` folds in an event, by calling the method named after its type (`order.arrived` is `on_order_arrived`).
  That method raises `Refused` before it changes anything, or returns whether the plan needs another look.
- `decide` changes nothing. It searches, and returns a decision with the plan to publish.
- `enact` folds in a decision, whether it was made just now or read back from the store.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

from dispatcher.colony.effort import Effort
from dispatcher.colony.streams import derive
from schemas.cells import CellSettings
from schemas.errors import InputError
from schemas.events import Event, Tick
from schemas.messages import Decision, Message, Plan
from schemas.plant import PlantSettings

_DAY = 86_400.0
# A device whose time is further back than this is taken to have a wrong clock.
_OLDEST_BELIEVED = 30 * _DAY


class Refused(InputError):
    """The event is well formed, but does not fit the cell's state."""


@dataclass
class CellState:
    now: float = 0.0
    latest_at: float | None = None
    last_event: str | None = None
    stale: bool = True
    wake_at: float | None = None
    decisions: int = 0
    releases: int = 0
    memory: Any = None  # the last plan, as the next search's warm start


@dataclass(frozen=True)
class Proposal:
    decision: Decision
    plan: Plan | None

    @property
    def messages(self) -> list[Message]:
        decision = self.decision
        return [*decision.storehouse, *decision.releases, *decision.alerts, *filter(None, [self.plan])]


Settings = TypeVar("Settings", bound=CellSettings)
State = TypeVar("State", bound=CellState)


class Cell(ABC, Generic[Settings, State]):
    state_type: ClassVar[type[CellState]]
    # The method that decides when the search fails.
    fallback_method: ClassVar[str]

    def __init__(self, name: str, plant: PlantSettings, settings: Settings, state: State) -> None:
        self.name, self.plant, self.settings, self.state = name, plant, settings, state
        self._replies: list[Message] = []

    @classmethod
    def warm_up(cls, method: str) -> None:
        """Compiles, or loads, the kernels that only a live cell needs."""

    def apply(self, event: Event, received: float) -> list[Message]:
        """Folds in one event, and returns the messages that answer it at once."""
        state, self._replies = self.state, []
        handler = self.handler(event.type)
        clock = state.now, state.latest_at
        self.advance_clock(event.at, received)
        try:
            state.stale |= handler(event) or (state.wake_at is not None and state.wake_at <= state.now)
        except Refused:
            state.now, state.latest_at = clock
            raise
        state.last_event = event.id or state.last_event
        return self._replies

    def handler(self, event_type: str) -> Callable[[Any], bool]:
        handler: Callable[[Any], bool] = getattr(self, "on_" + event_type.replace(".", "_"))
        return handler

    def answer(self, event: Event, received: float) -> list[Message]:
        """Answers an event that only asks. Nothing changes, so history is folded without it."""
        raise NotImplementedError

    def decide(self, effort: Effort, failure: str | None = None) -> Proposal:
        """Searches within `effort`. If that fails, or a recorded `failure` says that it did, a rule decides."""
        seed = derive(self.settings.seed, self.name, self.state.decisions + 1)
        if effort.recorded is not None:
            seed = effort.seed
        if failure is None:
            try:
                return self._propose(self.settings.method, replace(effort, seed=seed, spent=[]), None)
            except Exception as error:
                failure = f"{type(error).__name__}: {error}"
        return self._propose(self.fallback_method, Effort(seed=seed, colonies=1, rounds=1), failure)

    def enact(self, decision: Decision) -> None:
        self.state.decisions = decision.number
        self.state.memory = decision.memory
        self.state.wake_at = decision.wake_at
        self.state.stale = decision.brief

    def advance_clock(self, at: float | None, received: float) -> None:
        state = self.state
        if self.plant.clock == "wall":
            # Time stands still through a step back of the wall clock, unless the step shows that it was far wrong.
            state.now = received if received < state.now - _DAY else max(state.now, received)
            return
        if at is not None:
            state.latest_at = at if state.latest_at is None else max(state.latest_at, at)
        state.now = received if state.latest_at is None else state.latest_at

    def stamp(self, event: Event) -> float | None:
        """The event's `at`, where that can be believed."""
        now, at = self.state.now, event.at
        return at if at is None or self.plant.clock == "events" or now - _OLDEST_BELIEVED <= at <= now else None

    def when(self, event: Event) -> float:
        stamp = self.stamp(event)
        return self.state.now if stamp is None else stamp

    def offset(self, instant: float) -> float:
        """An instant as time units from now, rounded so that whole numbers stay whole."""
        return round(instant - self.state.now, 6) / self.plant.unit_seconds

    def instant(self, offset: float) -> float:
        return self.state.now + offset * self.plant.unit_seconds

    def reply(self, message: Message) -> None:
        self._replies.append(message)

    def on_tick(self, tick: Tick) -> bool:
        return True

    def on_clock_tick(self, event: Event) -> bool:
        return True

    def waiting(self) -> bool:
        """Whether the floor is waiting for the next decision, as opposed to it only refreshing the plan."""
        return self.state.stale

    def circumstances(self) -> object:
        """While this stays equal, a plan only needs confirming. None means that it always needs a full search."""
        return None

    def decides_before(self, event: Event) -> bool:
        """Whether a decision that the floor is waiting for must come before `event`, though both are at hand."""
        latest = self.state.latest_at
        return self.plant.clock == "events" and event.at is not None and latest is not None and event.at > latest

    def more_may_follow(self, event_type: str) -> bool:
        """Whether such an event tends to come with others, which are worth a moment's wait."""
        return event_type == "order.arrived"

    def alarm(self) -> float | None:
        """The next instant at which the cell must decide even if no event comes."""
        return self.state.wake_at

    def expects_ready(self) -> bool:
        """Whether a machine may be waiting for the ready of another that has finished its job."""
        return False

    def active(self) -> bool:
        """Whether there is open work, so that the plan ages with time."""
        return False

    def unanswered(self) -> list[Message]:
        """The releases that a machine has not yet started or finished."""
        return []

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        """Why open work could not go on under other settings, or with the cell removed, if it could not."""
        return None

    @abstractmethod
    def _propose(self, method: str, effort: Effort, failure: str | None) -> Proposal: ...
