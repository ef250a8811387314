"""Orders at a cutter: the problem, its solution, the cell's settings and its events."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from schemas.base import Amount, Model, Name, Number, require_distinct, require_known
from schemas.cells import DispatchingSettings, Part
from schemas.changeovers import Changeovers, ChangeoverTable, overlaid
from schemas.claims import StockGranted
from schemas.errors import InputError, shown
from schemas.events import DISPATCHING_EVENTS, Event, NewOrder, OrderArrived, OrderChanged, OrderQuote, by_type
from schemas.limits import LONGEST_DURATION_SECONDS, MOST_MACHINES, MOST_ORDERS
from schemas.links import LINK_EVENTS
from schemas.problems import Problem, Solution
from schemas.times import Duration
from schemas.ways import WAY_EVENTS

RULES = ("fcfs", "lcfs", "edd", "spt", "lpt", "wspt", "atc")
METHODS = ("abc", "paper", *RULES)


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


class _JobOrder(NewOrder):
    """Without a duration, the cell's table of parts gives one; without a due date, its lead time does."""

    duration: Duration | None = None
    part: Name | None = None
    quantity: Amount | None = None
    revenue: Amount = 0
    material: Name | None = None
    material_quantity: Amount | None = None
    machines: _Eligible | None = None


class JobOrderArrived(_JobOrder, OrderArrived):
    pass


class JobOrderQuote(_JobOrder, OrderQuote):
    pass


class JobOrderChanged(OrderChanged):
    forgiven = OrderChanged.forgiven | {"part", "quantity"}

    duration: Duration | None = None
    part: Name | None = None
    quantity: Annotated[Amount, Field(gt=0)] | None = None
    revenue: Amount | None = None
    material: Name | None = None
    material_quantity: Amount | None = None
    machines: _Eligible | None = None


class CutPart(Part):
    time: Duration
    setup: Duration = 0


class PrioritySettings(DispatchingSettings):
    events = by_type(
        JobOrderArrived, JobOrderChanged, JobOrderQuote, *DISPATCHING_EVENTS, *LINK_EVENTS, *WAY_EVENTS, StockGranted
    )
    methods = METHODS

    kind: Literal["priority"] = "priority"
    atc_k: Annotated[Amount, Field(gt=0)] = 2
    parts: dict[Name, CutPart] = {}
    look_ahead: StrictBool = True
    learn_times: StrictBool = True
    changeover: Duration = 0
    changeover_to: ChangeoverTable = {}
    # These two are by machine. A machine's table goes before `changeover_to`.
    changeovers: dict[Name, ChangeoverTable] = {}
    set_up_for: dict[Name, Name] = {}

    @cached_property
    def changeover_times(self) -> Changeovers:
        return Changeovers(
            {name: overlaid(self.changeover_to, self.changeovers.get(name, {})) for name in self.machines}
        )

    @cached_property
    def changeover_materials(self) -> dict[str, None]:
        """Those that a table names."""
        tables = self.changeover_times.tables.values()
        return dict.fromkeys(name for table in tables for name in chain(table, *table.values()))

    @property
    def has_changeovers(self) -> bool:
        return bool(self.changeover or self.changeover_materials)

    @model_validator(mode="after")
    def _one_table_of_changeovers(self) -> Self:
        require_known("changeovers", "machine", self.changeovers, self.machines)
        require_known("set_up_for", "machine", self.set_up_for, self.machines)
        if self.set_up_for and not self.has_changeovers:
            raise ValueError("set_up_for: has no effect, since the cell has no changeovers")
        listed = ((before, after) for table in self.changeovers.values() for before in table for after in table[before])
        first = self.machines[0]
        for (before, after), machine in product(dict.fromkeys(listed), self.machines):
            times = [self.changeover_times.between(each, before, after, self.changeover) for each in (first, machine)]
            if times[0] != times[1]:
                raise ValueError(
                    f"changeovers: from {shown(before)} to {shown(after)} takes {times[0]:g} on {first} and"
                    f" {times[1]:g} on {machine}, but a priority cell has one table for all its machines;"
                    ' kind = "shop" has one for each'
                )
        return self

    def learns_times(self) -> bool:
        return self.learn_times

    def known_parts(self) -> Mapping[str, CutPart]:
        return self.parts

    def known_materials(self) -> list[str]:
        return [*super().known_materials(), *self.changeover_materials, *self.set_up_for.values()]

    def order_fields(self, event: Event, arrived: float, unit_seconds: float) -> dict[str, Any]:
        """Beside a duration, a part is only a label for the release."""
        given = event.given()
        if "duration" in given:
            event = event.model_copy(update={"part": None})
        elif not self.parts:
            raise InputError("duration: is required")
        elif "part" not in given:
            raise InputError("duration: is required, or else a part and a quantity")
        fields = super().order_fields(event, arrived, unit_seconds)
        if "due" not in fields:
            raise InputError("due: is required, unless the cell has a lead_time")
        fields["amount"] = fields.pop("quantity", None if "duration" in given else 1)
        fields["part"] = given.get("part", "")
        if "duration" not in given:
            fields = self.part_fields(fields["part"], fields["amount"]) | fields
            if fields["duration"] * unit_seconds > LONGEST_DURATION_SECONDS:
                raise InputError("quantity: would take more than ten years")
        return fields

    def materials_among(self, materials: list[str]) -> list[str]:
        """An order may name any."""
        return materials

    def part_fields(self, name: str, quantity: float) -> dict[str, Any]:
        """What the table of parts says of an order."""
        part = self.parts[name]
        fields: dict[str, Any] = {"duration": part.setup + part.time * quantity, "setup": part.setup}
        if part.material:
            fields |= {"material": part.material, "material_quantity": part.material_quantity * quantity}
        return fields

    def material_on(self, machine: str, last_cut: str | None) -> str | None:
        """What a machine is set up for, given the last material that it has cut."""
        return last_cut or self.set_up_for.get(machine)

    def changeover_between(self, before: str | None, after: str | None) -> float:
        """It is the same on every machine. There is none where either is not known."""
        if before is None or after is None:
            return 0.0
        return self.changeover_times.between(self.machines[0], before, after, unlisted=self.changeover)
