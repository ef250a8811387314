"""A cell as the board and the JSON API show it."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

from pydantic import JsonValue, SerializeAsAny

from schemas.messages import Plan, Record, Release
from schemas.times import Stamp

MachineState = Literal["running", "released", "ready", "idle", "down", "closed", "line", "unreachable"]


class MachineView(Record):
    name: str
    state: MachineState
    # When it is expected back, if it is down or closed.
    until: Stamp | None = None
    # Why it is down or unreachable, if that was said.
    reason: str | None = None
    job: Release | None = None
    # Those that it runs beside that one, as when two orders are cut from one sheet.
    further_jobs: list[Release] = []
    overdue: bool = False
    # The coming times at which it does not work.
    breaks: list[tuple[Stamp, Stamp]] = []


class WorkerView(Record):
    name: str
    absent: bool = False
    # The unfinished jobs that name this worker. One that runs unattended is among them.
    jobs: list[Release] = []


class OrderView(Record):
    order: str
    what: str
    due: Stamp | None = None
    end: Stamp | None = None
    held: bool = False
    rushed: bool = False


class LotView(Record):
    order: str
    lot: int
    part: str
    quantity: int
    steps_done: int
    steps: int
    machine: str | None = None


class LearnedTime(Record):
    """Estimate against actual over a machine's latest jobs, or over those of one family on it."""

    machine: str
    family: str | None = None
    # The jobs that count, and those that were too far from the rest to be believed.
    jobs: int
    outliers: int
    # The sums over the jobs that count, in time units.
    stated: float
    actual: float
    # What a stated time is multiplied by, and the standard deviation of the logarithm of real over planned time.
    pace: float
    spread: float


class CellTimes(Record):
    cell: str
    # Plans go by these paces.
    in_use: bool
    time_unit: str
    times: list[LearnedTime]


class CellView(Record):
    name: str
    kind: str
    plan: SerializeAsAny[Plan]
    machines: list[MachineView] = []
    workers: list[WorkerView] = []
    # Jobs that are with outside firms.
    outside: list[Release] = []
    # The orders that the plan's lists mention.
    orders: dict[str, OrderView] = {}
    stock: dict[str, float] = {}
    lots: list[LotView] = []
    # Releases that are not finished, oldest first, and the pieces that are started and not gone.
    open_releases: list[Release] = []
    wip: int = 0
    learned: CellTimes | None = None


# A timetable holds ten thousand of these, and a page waits while they are made, so they are not validated.
@dataclass(slots=True)
class TimedStep:
    """A job, outside work with the firm as its `machine`, or a wait, which has none."""

    kind: Literal["job", "outside", "wait"]
    start: Stamp
    end: Stamp
    machine: str | None = None
    release: str | None = None
    part: str | None = None
    quantity: int | None = None
    lot: int | None = None
    step: int | None = None
    name: str | None = None
    worker: str | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles several times as fast as the default does."""
        return TimedStep, _STEP_FIELDS(self)


_STEP_FIELDS = attrgetter(*TimedStep.__slots__)


class LinkedOrder(Record):
    """An order of another cell that one of ours waits for, or that waits for it."""

    cell: str
    order: str
    # How it stands, or what it needs.
    words: str = ""
    # When its pieces are here, or when it needs ours.
    at: Stamp | None = None
    # In time units.
    transfer: float | None = None


class TimedOrder(Record):
    order: str
    due: Stamp | None = None
    # It has none if some of its work cannot be planned. `blocked` then says why.
    planned_end: Stamp | None = None
    blocked: str | None = None
    # From 0 to 1. It needs a due date, and a planned end unless that date has passed.
    late_chance: float | None = None
    # Those that are not finished, in order of start.
    steps: list[TimedStep]
    # What is to be made, in words.
    what: str = ""
    part: str | None = None
    quantity: int = 1
    # The pieces that have come out good.
    good: int = 0
    arrived: Stamp | None = None
    earliest_start: Stamp | None = None
    # Some of its work has been released.
    started: bool = False
    held: bool = False
    rushed: bool = False
    cancelled: bool = False
    # The orders that must be finished before it starts, and those of them that are not yet.
    after: list[str] = []
    awaits: list[str] = []
    # In other cells: the orders that it comes after, and those that wait for it. `awaits` has "A in cell cutting".
    links: list[LinkedOrder] = []
    needed_elsewhere: list[LinkedOrder] = []
    info: dict[str, JsonValue] | None = None


class CellTimetable(Record):
    """Every open order, as the plan of that `decision` has it."""

    cell: str
    decision: int
    at: Stamp
    orders: list[TimedOrder]
    # The machines that are down, each with the time at which it is expected back, and the workers who are absent.
    down: dict[str, Stamp | None] = {}
    absent: list[str] = []


OrderStatus = Literal[
    "on-time", "at-risk", "late", "held", "blocked", "no-date", "finished", "finished-late", "cancelled", "unknown"
]
CauseKind = Literal[
    "hold", "material", "component", "machine", "worker", "queue", "start", "shift", "idle", "overrun", "time", "margin"
]


class Cause(Record):
    """One reason why an order is late, at risk or blocked."""

    kind: CauseKind
    words: str
    # The time that it costs, where that is known.
    seconds: float | None = None
    machine: str | None = None
    # The other orders that the words name.
    orders: list[str] = []


class BookedStep(Record):
    """A job that has been released. Its planned times are those of its release."""

    release: str
    state: str
    step: int | None = None
    name: str | None = None
    lot: int | None = None
    machine: str
    worker: str | None = None
    quantity: int
    good: int
    scrap: int
    planned_start: Stamp
    planned_end: Stamp
    started: Stamp | None = None
    ended: Stamp | None = None


class UntimedStep(Record):
    step: int
    name: str | None = None
    # Those that can do it, or the outside firm. A wait has none.
    machines: list[str]


class RelatedOrder(Record):
    order: str
    status: OrderStatus
    # Its real end, or else its planned one.
    end: Stamp | None = None


class HistoryLine(Record):
    at: Stamp
    type: str
    source: str | None = None
    words: str


class OrderStory(TimedOrder):
    """All that is known of one order, open or closed."""

    cell: str
    state: Literal["open", "finished", "cancelled"]
    status: OrderStatus
    # Where it is, and when it will be done.
    answer: str
    closed_at: Stamp | None = None
    promise: Stamp | None = None
    scrap: int = 0
    why: list[Cause]
    jobs: list[BookedStep]
    # The steps still to do that the plan leaves out, as when the order is on hold.
    unplanned: list[UntimedStep] = []
    components: list[RelatedOrder]
    # The open orders that have it as a component.
    needed_by: list[RelatedOrder]
    history: list[HistoryLine]


class SourceView(Record):
    name: str
    every_s: float
    # When its answer was last fetched, read and given to the cells, since the daemon started.
    last_success: Stamp | None = None
    # When that last changed anything.
    last_change: Stamp | None = None
    # The open orders in its last answer.
    orders: int | None = None
    trouble: str | None = None
    # The first few faults of single rows, and how many there are.
    warnings: list[str] = []
    warning_count: int = 0


class OutputView(Record):
    """An output to HTTP or SQL."""

    name: str
    waiting: int
    set_aside: int
    # When the oldest message that waits was queued.
    waiting_since: Stamp | None = None
    # These two are since the daemon started.
    sent: int = 0
    last_success: Stamp | None = None
    trouble: str | None = None


class DaemonView(Record):
    plant: str
    version: str
    healthy: bool
    troubles: list[str]
    broker_connected: bool
    shadow: bool
    timezone: str
    outbox: int
    cells: list[CellView]
    # What waits for cells whose daemons are away.
    waits: list[str] = []
    # The cells in which a rule decides until their solver is compiled.
    compiling: list[str] = []
    sources: list[SourceView] = []
    outputs: list[OutputView] = []
