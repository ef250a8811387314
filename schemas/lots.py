"""A lot-streaming problem, in which the demand is for parts, and its solution."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Amount, Model, Name, Number, Whole, require_known
from schemas.errors import over_limit
from schemas.limits import MOST_OPERATIONS, MOST_SHOP_PIECES
from schemas.problems import Problem, Solution
from schemas.shop_model import METHODS, ShopModel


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
        operations = sum(len(self.part_routes[part]) for part, quantity in self.demand.items() if quantity)
        if not operations:
            raise ValueError("demand: must ask for at least 1 piece")
        if operations > MOST_OPERATIONS:
            raise ValueError(f"demand: {over_limit(operations, 'operations', MOST_OPERATIONS)}")
        if self.objective == "tardiness" and not self.due:
            raise ValueError("due: is required for the tardiness objective")
        return self


class Operation(Model):
    """`start` and `end` are those of processing. The setup lies just before `start`."""

    part: str
    lot: int
    quantity: int
    step: int
    # A wait has no machine.
    machine: str | None = None
    worker: str | None = None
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
