"""Machines to lay out in rows on a floor: the problem and its solution."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from schemas.base import Amount, Model, Name, require_known
from schemas.limits import MOST_MACHINES
from schemas.problems import Problem, Solution

_Size = Annotated[Amount, Field(gt=0)]


class Rectangle(Model):
    """Length runs along the rows (x), and width across them (y)."""

    length: _Size
    width: _Size


class Footprint(Rectangle):
    # Where its centre is today.
    x: Amount | None = None
    y: Amount | None = None
    fixed: StrictBool = False

    @model_validator(mode="after")
    def _placed_whole(self) -> Self:
        if (self.x is None) != (self.y is None) or (self.fixed and self.x is None):
            raise ValueError("x and y go together, and a fixed machine needs them")
        return self


class Flow(Model):
    source: Name = Field(alias="from")
    to: Name
    trips: Amount


class Route(Model):
    product: Name | None = None
    machines: list[Name] = Field(min_length=1)
    volume: Amount = 1


class LayoutProblem(Problem):
    kind: Literal["layout"] = "layout"
    floor: Rectangle
    machines: dict[Name, Footprint] = Field(min_length=1, max_length=MOST_MACHINES)
    gap: Amount = 0
    aisle: Amount = 0
    flows: list[Flow] = []
    routes: list[Route] = []

    @model_validator(mode="after")
    def _known_machines(self) -> Self:
        for number, flow in enumerate(self.flows):
            require_known(f"flows[{number}]", "machine", (flow.source, flow.to), self.machines)
        for number, route in enumerate(self.routes):
            require_known(f"routes[{number}]", "machine", route.machines, self.machines)
        return self

    def trips(self) -> dict[tuple[str, str], float]:
        """Between each two machines, both ways together."""
        legs = [(flow.source, flow.to, flow.trips) for flow in self.flows]
        legs += [(*leg, route.volume) for route in self.routes for leg in pairwise(route.machines)]
        total: dict[tuple[str, str], float] = defaultdict(int)
        for a, b, trips in legs:
            total[min(a, b), max(a, b)] += trips
        return {(a, b): trips for (a, b), trips in total.items() if a != b and trips}


class Placement(Model):
    machine: str
    row: int
    x: float
    y: float


class LayoutSolution(Solution):
    """The objective is trips times rectilinear distance between centres."""

    kind: Literal["layout"] = "layout"
    placements: list[Placement]

    def headline(self) -> str:
        rows = len({placement.row for placement in self.placements})
        noun = "rows" if rows > 1 else "row"
        return f"travel {self.objective:.10g} in {rows} {noun}"

    def tables(self) -> list[Sequence[Model]]:
        return [self.placements]
