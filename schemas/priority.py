"""Orders at a cutter: the problem, its solution, the cell's settings and its events."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from schemas.base import Amount, Model, Name, Number, require_distinct
from schemas.cells import DispatchingSettings
from schemas.events import DISPATCHING_EVENTS, OrderArrived, OrderChanged, OrderEvent, OrderQuote, by_type
from schemas.limits import MOST_MACHINES, MOST_ORDERS
from schemas.problems import Problem, Solution
from schemas.times import Duration, Instant

METHODS = ("abc", "paper", "fcfs", "lcfs", "edd", "spt", "lpt", "wspt", "atc")


class PriorityOrder(Model):
    order: Name
    duration: Amount
    due: Number
    penalty: Amount = 1
    revenue: Number = 0


class PriorityProblem(Problem):
    methods = METHODS

    kind: Literal["priority"] = "priority"
    orders: list[PriorityOrder] = Field(max_length=MOST_ORDERS)
    start: Number = 0

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        require_distinct("order", (order.order for order in self.orders))
        return self


class TimedOrder(Model):
    order: str
    start: float
    end: float
    late: float
    penalty: float


class PrioritySolution(Solution):
    """The objective is revenue less penalties."""

    kind: Literal["priority"] = "priority"
    penalty: float
    sequence: list[str]
    jobs: list[TimedOrder]

    def headline(self) -> str:
        return f"profit {self.objective:.10g}, after penalties of {self.penalty:.10g}"

    def tables(self) -> list[Sequence[Model]]:
        return [self.jobs]


_Eligible = Annotated[list[Name], Field(min_length=1, max_length=MOST_MACHINES)]


class _JobOrder(OrderEvent):
    duration: Duration
    due: Instant
    penalty: Amount = 1
    revenue: Amount = 0
    material: Name | None = None
    material_quantity: Amount = 1
    earliest_start: Instant | None = None
    machines: _Eligible | None = None


class JobOrderArrived(_JobOrder, OrderArrived):
    pass


class JobOrderQuote(_JobOrder, OrderQuote):
    pass


class JobOrderChanged(OrderChanged):
    duration: Duration | None = None
    revenue: Amount | None = None
    material: Name | None = None
    material_quantity: Amount | None = None
    machines: _Eligible | None = None


class PrioritySettings(DispatchingSettings):
    events = by_type(JobOrderArrived, JobOrderChanged, JobOrderQuote, *DISPATCHING_EVENTS)
    methods = METHODS

    kind: Literal["priority"] = "priority"
    atc_k: Annotated[Amount, Field(gt=0)] = 2
    look_ahead: StrictBool = True
    changeover: Duration = 0
    changeover_to: dict[Name, dict[Name, Duration]] = {}

    def changeover_between(self, before: str | None, after: str | None) -> float:
        """The time to change between two different materials. There is none where either is not known."""
        if before is None or after is None:
            return 0.0
        return self.changeover_to.get(before, {}).get(after, self.changeover)
