"""What a simulation is given, and what its floor says."""

from collections.abc import Mapping
from dataclasses import dataclass

from schemas.times import to_text

Fields = Mapping[str, object]


@dataclass(frozen=True)
class Scenario:
    """The made-up demand, and how far the floor strays from the plan."""

    seed: int = 1
    orders: int = 40
    # This many orders are there at the start.
    backlog: int = 10
    load: float = 0.95
    # Each job takes its stated time, give or take up to this share.
    variation: float = 0.0
    disturbances: tuple[str, ...] = ()
    # Each machine is slower or faster than stated throughout. The logarithm of its pace has this standard deviation.
    bias: float = 0.0


@dataclass(frozen=True)
class Signal:
    """An event on its way from the floor to the dispatcher."""

    cell: str
    type: str
    at: float
    fields: Fields

    @property
    def payload(self) -> dict[str, object]:
        return {**self.fields, "at": to_text(self.at)}
