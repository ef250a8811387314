"""The messages that the dispatcher publishes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict, JsonValue

from schemas.decoding import encode_json
from schemas.times import Stamp

# A cell's last plan, from which its next search starts. Each kind of cell has its own shape for it.
Memory = Mapping[str, object]
AlertKind = Literal["silent", "scrap", "short", "hold", "precedence", "machine", "overdue"]
BookingKind = Literal["chosen", "moved", "paused", "reopened"]


class Record(BaseModel):
    """Something that we write. Fields that do not apply are left out of its JSON."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)


class Message(Record):
    channel: ClassVar[str]
    retained: ClassVar[bool] = False

    cell: str

    def address(self, prefix: str) -> str:
        return f"{prefix}/{self.cell}/{self.channel}"


class Release(Message):
    """Tells a machine what to do next."""

    channel = "release"

    release: str
    machine: str
    order: str
    at: Stamp
    planned_start: Stamp
    planned_end: Stamp
    # Working time on this machine, in time units, with the setup.
    duration: float
    reason: str
    part: str | None = None
    card: int | None = None
    setup: float | None = None
    quantity: int | None = None
    lot: int | None = None
    step: int | None = None
    # The step's name.
    name: str | None = None
    worker: str | None = None
    info: dict[str, JsonValue] | None = None

    def address(self, prefix: str) -> str:
        return f"{super().address(prefix)}/{self.machine}"


# A plan holds hundreds of these two, and a machine waits while they are made, so they are not validated.
@dataclass(slots=True)
class PlannedJob:
    order: str
    machine: str
    start: Stamp
    end: Stamp
    duration: float | None = None
    release: str | None = None
    part: str | None = None
    card: int | None = None
    setup: float | None = None
    quantity: int | None = None
    lot: int | None = None
    step: int | None = None
    name: str | None = None
    worker: str | None = None


@dataclass(slots=True)
class AtRisk:
    order: str
    due: Stamp
    planned_end: Stamp
    # Both are 0 for an order that is planned on time, but likely to be late.
    late: float
    penalty: float
    late_chance: float | None = None


class Blocked(Record):
    order: str
    reason: str


class Totals(Record):
    """Finished orders since the database began."""

    finished: int = 0
    late: int = 0
    revenue: float = 0
    penalty: float = 0
    flow_time: float = 0


class Kits(Record):
    """An assembly: the kits completed since the database began, and the finished pieces that lack a partner."""

    parts: list[str]
    complete: int
    waiting: dict[str, int]


class Plan(Message):
    """The current plan. `jobs`, `at_risk` and `blocked` stop at 200 items. Over MQTT, `cut` names any further cuts."""

    channel = "plan"
    retained = True

    at: Stamp
    decision: int
    last_event: str | None = None
    method: str
    objective: float | None = None
    objective_name: str
    expected_penalty: float = 0
    open_orders: int = 0
    sequence: list[str] = []
    jobs: list[PlannedJob] = []
    # With those that `jobs` leaves out.
    job_count: int = 0
    at_risk: list[AtRisk] = []
    at_risk_count: int = 0
    blocked: list[Blocked] = []
    blocked_count: int = 0
    wake_at: Stamp | None = None
    totals: Totals | None = None
    cards: int | None = None
    cards_in_use: int | None = None
    kits: list[Kits] | None = None
    # Only over MQTT: the lists that were cut to make the message fit, and how long each was.
    cut: dict[str, int] | None = None


class Withdrawn(Message):
    """Takes back a release that has not been started."""

    channel = "withdrawn"

    release: str
    machine: str
    order: str
    at: Stamp
    reason: str


class Alert(Message):
    channel = "alert"

    kind: AlertKind
    release: str
    machine: str
    order: str
    at: Stamp
    reason: str
    quantity: int | None = None


class Booking(Message):
    """Says that a job is booked otherwise than it was released. `release` is the job's id."""

    channel = "booking"

    kind: BookingKind
    release: str
    machine: str
    order: str
    at: Stamp
    reason: str
    quantity: int | None = None
    lot: int | None = None
    step: int | None = None


class Caution(Message):
    """Says that an event was accepted, but that all or part of it had no effect, or looks like a mistake."""

    channel = "warning"

    at: Stamp
    # The event's type.
    event: str
    reason: str
    id: str | None = None


class Storehouse(Message):
    """Asks for an order's material. A withdrawal asks for none of it."""

    channel = "storehouse"

    order: str
    material: str
    quantity: float
    needed_at: Stamp
    withdrawn: bool = False


class ShadowChoice(Message):
    """What the floor started, beside what the dispatcher would have released."""

    channel = "shadow"

    machine: str
    at: Stamp
    started: str
    advised: str | None = None
    agreed: bool
    reason: str


class Quote(Message):
    channel = "quote"

    order: str
    planned_end: Stamp | None = None
    # A date that is kept nine times in ten, if the order is then sent with it as `due`.
    promise: Stamp | None = None
    added_penalty: float
    own_penalty: float
    blocked: str | None = None
    id: str | None = None


class Rejected(Message):
    """Answers a message that was not applied."""

    channel = "rejected"

    topic: str
    reason: str
    id: str | None = None


class Answer(Message):
    """A part of the reply to an import's inquiry. The texts of all parts, joined in order, are one JSON object."""

    channel = "answer"

    inquiry: str
    # From 1.
    part: int
    parts: int
    text: str


class Notice(Message):
    """What `cell` tells another cell. It arrives there as an ordinary event, whose `id` makes a repeat harmless."""

    channel = "event"

    to: str
    type: str
    payload: dict[str, JsonValue]

    def address(self, prefix: str) -> str:
        return f"{prefix}/{self.to}/{self.channel}/{self.type}"

    def to_json(self) -> str:
        return encode_json(self.payload)


class Status(Record):
    state: str
    version: str
    cells: list[str]
    troubles: list[str]
    # What waits for cells whose daemons are away.
    waits: list[str] | None = None
    # The cells in which a rule decides until their solver is compiled.
    compiling: list[str] | None = None
    # As in a plan.
    cut: dict[str, int] | None = None


# The `fallback` of a decision that a rule made because the solver was not ready. Databases keep these words.
COMPILING = "the solver is still being compiled"


class RunnerUp(Record):
    """The best other choice, and what it would have added. If not `exact`, the rest of the plan was left as it was."""

    order: str
    extra_cost: float
    measure: str
    exact: bool


class Trial(Record):
    """A promise for a new order, whose outcome the cell will learn from. The margin is a share of the lead time."""

    promise: Stamp
    margin: float
    # The order came with it as `due`. Otherwise it is only what the cell would have promised.
    taken: bool = False
    # The order's own terms allow it to end later.
    had_time: bool = False


class ClaimTerms(Record):
    """How urgently an order needs a plant material. The fields are as in a claim."""

    multiple: int
    needed_by: Stamp | None = None
    penalty: float
    rushed: bool
    starts: Stamp | None = None
    follows: bool
    leads: bool


class Decision(Record):
    """What a cell decided, with all that is needed to fold it into the state or to find it again."""

    cell: str
    number: int
    at: Stamp
    method: str
    seed: int
    rounds: list[list[int]]
    fallback: str | None = None
    # It only took the next jobs from the standing plan, and published no plan. A full decision follows.
    brief: bool = False
    objective: float | None = None
    objective_name: str
    releases: list[Release] = []
    runners_up: dict[str, RunnerUp] = {}  # by release
    storehouse: list[Storehouse] = []
    alerts: list[Alert] = []
    # In shadow mode, by machine: the order that it would get next, and why.
    advice: dict[str, tuple[str, str]] = {}
    outlook: list[PlannedJob] = []
    wake_at: Stamp | None = None
    memory: Memory | None = None
    # The orders that came with their quoted dates, which the plan keeps, and those dates.
    promised: dict[str, Stamp] | None = None
    # For the new orders that came with a quote's `promise`: the earlier dates that plans aim at from now on.
    aims: dict[str, Stamp] | None = None
    # Forecasts to learn from, by order: promises, and the bands of room that give the chance of being late.
    trials: dict[str, Trial] | None = None
    sightings: dict[str, int] | None = None
    notices: list[Notice] | None = None
    # For the storehouse, by order, and only what has changed: its terms, and when its parts go into stock.
    claim_terms: dict[str, ClaimTerms | None] | None = None
    stock_forecasts: dict[str, Stamp | None] | None = None
