"""What there is to draw of a solution, free of any drawing library."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Bar(NamedTuple):
    row: str
    start: float
    end: float
    label: str
    # Bars of one group share a colour.
    group: str
    style: Literal["work", "setup", "late"] = "work"


@dataclass(frozen=True)
class Gantt:
    rows: list[str]
    bars: list[Bar]


@dataclass(frozen=True)
class Curve:
    x_label: str
    y_label: str
    points: list[tuple[float, float]]
    chosen: tuple[float, float]


class Box(NamedTuple):
    x: float
    y: float
    length: float
    width: float
    fixed: bool


@dataclass(frozen=True)
class FloorMap:
    title: str
    length: float
    width: float
    machines: dict[str, Box]
    trips: dict[tuple[str, str], float]


Chart = Gantt | Curve | FloorMap
