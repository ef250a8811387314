"""The flexible assembly shop: the problem, its solution, and the cell's settings."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from schemas.base import Amount, Count, Model, Name, Number, Whole, require_distinct, require_known
from schemas.cells import DispatchingSettings, Machines, Part
from schemas.events import PART_EVENTS
from schemas.limits import MOST_LOTS, MOST_OPERATIONS, MOST_PARTS, MOST_SHOP_PIECES, MOST_STEPS
from schemas.problems import Problem, Solution
from schemas.times import Duration

RULES = ("fcfs", "edd", "spt", "atc", "mwr", "lwr", "mor", "lor")
METHODS = ("abc", "paper", *RULES)

_ONE_TIME = TypeAdapter(Duration)
_TIMES_BY_MACHINE = TypeAdapter(dict[Name, Duration])
_Setup = float | dict[str, float]


def _step_setup(value: object, info: ValidationInfo) -> _Setup:
    if isinstance(value, dict):
        return _TIMES_BY_MACHINE.validate_python(value, context=info.context)
    return _ONE_TIME.validate_python(value, context=info.context)


def _setup(value: object, info: ValidationInfo) -> _Setup | list[_Setup]:
    if isinstance(value, list):
        return [_step_setup(item, info) for item in value]
    return _step_setup(value, info)


class ShopPart(Part):
    # For each step, the machines that can do it, with the time for one piece.
    route: list[Annotated[dict[Name, Duration], Field(min_length=1)]] = Field(min_length=1, max_length=MOST_STEPS)
    # One time, or times by machine, or a list with either of those for each step.
    setup: Annotated[_Setup | list[_Setup], PlainValidator(_setup)] = 0.0

    def setup_at(self, step: int, machine: str) -> float:
        """`step` counts from 0."""
        setup = self.setup[step] if isinstance(self.setup, list) else self.setup
        return float(setup.get(machine, 0.0) if isinstance(setup, dict) else setup)


class ShopModel(Model):
    """What a problem file and a plant file both say of a shop."""

    machines: Machines
    parts: dict[Name, ShopPart] = Field(min_length=1, max_length=MOST_PARTS)
    objective: Literal["makespan", "flow-time", "sub-batch-flow-time", "tardiness"] = "flow-time"
    split: Literal["none", "equal", "unequal"] = "unequal"
    transfer_lot: Count = 1
    most_lots: Annotated[Count, Field(le=MOST_LOTS)] = 8
    assemblies: list[Annotated[list[Name], Field(min_length=2)]] = []

    @model_validator(mode="after")
    def _routes_fit(self) -> Self:
        machines = dict.fromkeys(self.machines)
        for name, part in self.parts.items():
            for number, step in enumerate(part.route):
                require_known(f"parts.{name}.route[{number}]", "machine", step, machines)
            if isinstance(part.setup, list) and len(part.setup) != len(part.route):
                raise ValueError(f"parts.{name}.setup: has {len(part.setup)} entries for {len(part.route)} steps")
            for setup in part.setup if isinstance(part.setup, list) else [part.setup]:
                require_known(f"parts.{name}.setup", "machine", setup if isinstance(setup, dict) else (), machines)
        assembled = [part for assembly in self.assemblies for part in assembly]
        require_known("assemblies", "part", assembled, self.parts)
        require_distinct("assemblies: part", assembled)
        return self


class LotsProblem(ShopModel, Problem):
    methods = METHODS

    kind: Literal["lot-streaming"] = "lot-streaming"
    demand: dict[Name, Annotated[Whole, Field(le=MOST_SHOP_PIECES)]]
    due: dict[Name, Number] = {}
    penalty: dict[Name, Amount] = {}

    @model_validator(mode="after")
    def _demand_fits(self) -> Self:
        require_known("demand", "part", self.demand, self.parts)
        require_known("due", "part", self.due, self.parts)
        require_known("penalty", "part", self.penalty, self.parts)
        operations = sum(len(self.parts[part].route) for part, quantity in self.demand.items() if quantity)
        if not 1 <= operations <= MOST_OPERATIONS:
            raise ValueError(f"demand: must come to between 1 and {MOST_OPERATIONS} operations")
        if self.objective == "tardiness" and not self.due:
            raise ValueError("due: is required for the tardiness objective")
        return self


class Operation(Model):
    """`start` and `end` are those of processing. The setup lies just before `start`."""

    part: str
    lot: int
    quantity: int
    step: int
    machine: str
    setup: float
    start: float
    end: float


class LotsSolution(Solution):
    kind: Literal["lot-streaming"] = "lot-streaming"
    objective_name: str
    makespan: float
    lots: dict[str, list[int]]
    operations: list[Operation]

    def headline(self) -> str:
        return f"{self.objective_name} {self.objective:.6g} with {sum(map(len, self.lots.values()))} sub-batches"

    def tables(self) -> list[Sequence[Model]]:
        return [self.operations]


class LotsSettings(ShopModel, DispatchingSettings):
    events = PART_EVENTS
    methods = METHODS

    kind: Literal["lot-streaming"] = "lot-streaming"

    def known_parts(self) -> Mapping[str, ShopPart]:
        return self.parts
