"""The state of a cell that releases jobs to machines."""

from dataclasses import dataclass, field

from dispatcher.cells.base import CellState
from schemas.messages import Release, Totals


@dataclass(slots=True)
class Order:
    order: str
    arrived: float
    due: float | None = None
    penalty: float = 1.0
    revenue: float = 0.0
    duration: float = 0.0
    part: str = ""
    quantity: int = 1
    released: int = 0
    finished: int = 0
    lots: int = 0
    # How many releases the cell had made when it arrived, and how many orders of a later wave have started since.
    wave: int = 0
    overtaken: int = 0
    # Orders with a ticket go before all others, lowest first.
    ticket: int | None = None


@dataclass(slots=True)
class Job:
    """A release that is not finished yet."""

    release: Release
    started: float | None = None
    # On a line: when it left the first machine.
    moved_on: float | None = None


@dataclass(slots=True)
class Machine:
    ready: bool = False
    job: str | None = None
    # When it finished its last job, and the part or material that it is set up for.
    idle_since: float | None = None
    setup_for: str | None = None


@dataclass
class FloorState(CellState):
    """Holds open work only, so its size does not grow with history. `orders` is in order of arrival."""

    orders: dict[str, Order] = field(default_factory=dict)
    machines: dict[str, Machine] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    # Counts the changes to the demand.
    revision: int = 0
    totals: Totals = field(default_factory=Totals)
