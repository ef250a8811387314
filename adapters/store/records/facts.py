"""What a cell's changes mean for the records. A fact is taken from the cell at once, and written with the commit."""

from dataclasses import dataclass

from pydantic import JsonValue

from adapters.store.records.queries import JobState, OrderState

Span = tuple[float, float]


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderStanding:
    order: str
    arrived: float
    due: float | None
    state: OrderState
    # None if it is open, or was closed by an earlier entry.
    closed_at: float | None
    quantity: int
    good: int
    weight: float
    # As JSON.
    info: str | None


@dataclass(frozen=True, slots=True)
class Arrival:
    seq: int
    standing: OrderStanding
    # As JSON.
    sent: str


@dataclass(frozen=True, slots=True)
class Amendment:
    order: str
    fields: dict[str, JsonValue]


@dataclass(frozen=True, slots=True)
class Promise:
    order: str
    at: float


@dataclass(frozen=True, slots=True)
class Renumbering:
    order: str
    steps: dict[int, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class JobStanding:
    job: str
    order: str
    step: int | None
    name: str | None
    lot: int | None
    machine: str
    worker: str | None
    state: JobState
    quantity: int
    good: int
    scrap: int
    released: float
    planned_start: float
    planned_end: float
    started: float | None
    ended: float | None
    estimate: float
    followed: bool | None


@dataclass(frozen=True, slots=True)
class JobReport:
    standing: JobStanding
    # A paused job can go on under the same id, and then has a second record.
    is_new: bool
    # When it can have been worked on, but for breakdowns. None until its start and its end are known.
    working: list[Span] | None


@dataclass(frozen=True, slots=True)
class Withdrawal:
    job: str


@dataclass(frozen=True, slots=True)
class Breakdown:
    seq: int
    machine: str
    since: float


@dataclass(frozen=True, slots=True)
class Repair:
    machine: str
    at: float


@dataclass(frozen=True, slots=True)
class MachinesKept:
    """New settings have these machines. The outage of any other is over."""

    machines: list[str]
    at: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    """A line of an order's history. `seq` is the journal entry whose sender acted, and None for a decision."""

    order: str
    seq: int | None
    at: float
    type: str
    words: str


Fact = (
    Arrival
    | OrderStanding
    | Amendment
    | Promise
    | Renumbering
    | JobReport
    | Withdrawal
    | Breakdown
    | Repair
    | MachinesKept
    | Line
)
