"""CONWIP lines: the problem, its solution, and the cell's settings."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from schemas.base import Amount, Model, Name, Whole, require_known, to_whole
from schemas.cells import DispatchingSettings, Machines, Part
from schemas.claims import StockGranted
from schemas.errors import over_limit, shown
from schemas.events import PART_EVENTS, by_type
from schemas.limits import MOST_PARTS, MOST_PIECES
from schemas.links import LINK_EVENTS
from schemas.priority import METHODS
from schemas.problems import Problem, Solution
from schemas.times import Duration
from schemas.ways import WAY_EVENTS


def _cards(value: object) -> int | Literal["auto"]:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    try:
        if (cards := to_whole(value)) >= 1:
            return cards
    except ValueError:
        pass
    raise ValueError(f'must be a whole number from 1, or "auto", not {shown(value)}')


class LinePart(Part):
    times: list[Duration]
    setup_to: dict[Name, Duration] = {}


class LineModel(Model):
    """What a problem file and a plant file both say of a line."""

    machines: Machines
    parts: dict[Name, LinePart] = Field(min_length=1, max_length=MOST_PARTS)
    cards: Annotated[int | Literal["auto"], PlainValidator(_cards, json_schema_input_type=int | Literal["auto"])] = (
        "auto"
    )
    tolerance_percent: Annotated[Amount, Field(le=100)] = 0

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for name, part in self.parts.items():
            if len(part.times) != len(self.machines):
                raise ValueError(f"parts.{name}.times: has {len(part.times)} times for {len(self.machines)} machines")
            require_known(f"parts.{name}.setup_to", "part", part.setup_to, self.parts)
        return self

    def setup(self, previous: str | None, part: str) -> float:
        if previous == part or previous not in self.parts:
            return 0.0
        return self.parts[previous].setup_to.get(part, 0.0)


class ConwipProblem(LineModel, Problem):
    methods = METHODS

    kind: Literal["conwip"] = "conwip"
    demand: dict[Name, Whole]

    @model_validator(mode="after")
    def _demand_fits(self) -> Self:
        require_known("demand", "part", self.demand, self.parts)
        pieces = sum(self.demand.values())
        if not pieces:
            raise ValueError("demand: must ask for at least 1 piece")
        if pieces > MOST_PIECES:
            raise ValueError(f"demand: {over_limit(pieces, 'pieces', MOST_PIECES)}")
        return self


class CurvePoint(Model):
    cards: int
    makespan: float


class TimedRun(Model):
    part: str
    quantity: int
    setup: float
    start: float
    end: float


class ConwipSolution(Solution):
    """The objective is the makespan."""

    kind: Literal["conwip"] = "conwip"
    sequence: list[str]
    cards: int
    curve: list[CurvePoint] | None = None
    runs: list[TimedRun]

    def headline(self) -> str:
        noun = "cards" if self.cards > 1 else "card"
        return f"makespan {self.objective:.10g} with {self.cards} {noun}"

    def tables(self) -> list[Sequence[Model]]:
        return [self.runs, self.curve or []]


class ConwipSettings(LineModel, DispatchingSettings):
    events = PART_EVENTS | by_type(*LINK_EVENTS, *WAY_EVENTS, StockGranted)
    methods = METHODS

    kind: Literal["conwip"] = "conwip"
    most_overtakes: Whole = 5

    def known_parts(self) -> Mapping[str, LinePart]:
        return self.parts

    def onward_machines(self) -> list[str]:
        return self.machines[1:]
