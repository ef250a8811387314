"""The state of a cell that releases jobs to machines."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

from dispatcher.cells.base import CellState
from schemas.messages import Release, Totals

_MOST_REMEMBERED = 1_000


@dataclass(slots=True)
class Order:
    order: str
    arrived: float
    due: float | None = None
    penalty: float = 1.0
    revenue: float = 0.0
    earliest_start: float | None = None
    # In a priority cell.
    duration: float = 0.0
    material: str | None = None
    material_quantity: float = 1.0
    machines: list[str] | None = None
    # In the other cells.
    part: str = ""
    quantity: int = 1
    # Pieces: gone out, come out good, and scrapped without being made again.
    released: int = 0
    finished: int = 0
    lost: int = 0
    lots: int = 0
    held: bool = False
    cancelled: bool = False
    # Rushed orders go before all others, and then those with a ticket; in each case the lowest first.
    rush: int | None = None
    ticket: int | None = None
    # How many releases the cell had made when it arrived, and how many orders of a later wave have started since.
    wave: int = 0
    overtaken: int = 0
    # The sender's time of the last change to each field, by which a late, older change is known.
    stamps: dict[str, float] | None = None


@dataclass(slots=True)
class Job:
    """A release that is not finished yet."""

    release: Release
    started: float | None = None
    # On a line: when it left the first machine.
    moved_on: float | None = None
    # What it took from the stock, for as long as withdrawing it would give that back.
    took: tuple[str, float] | None = None
    # What the machine was set up for before.
    replaced_setup: str | None = None
    alerted: bool = False
    # The sender's time of a ready that came while the job was not known to have started.
    ready_at: float | None = None


@dataclass(slots=True)
class Machine:
    ready: bool = False
    job: str | None = None
    # When it finished its last job, and the part or material that it is set up for.
    idle_since: float | None = None
    setup_for: str | None = None
    down_since: float | None = None
    down_until: float | None = None
    outages: list[tuple[float, float]] = field(default_factory=list)
    # Its last job was closed by a ready, so that job's finish may still come.
    owes_finish: bool = False
    # Its latest report: the sender's time, and ours.
    reported: tuple[float, float] | None = None


@dataclass(slots=True)
class Stock:
    level: float
    at: float | None = None


@dataclass
class FloorState(CellState):
    """Holds open work and a bounded memory of the rest, so it does not grow with history."""

    orders: dict[str, Order] = field(default_factory=dict)  # in order of arrival
    machines: dict[str, Machine] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    stock: dict[str, Stock] = field(default_factory=dict)
    # By order: the material, and how much of it, that the storehouse has been asked for and no release has used yet.
    requests: dict[str, tuple[str, float]] = field(default_factory=dict)
    # By order: events that came before it, as their type and fields.
    early: dict[str, list[tuple[str, dict[str, Any]]]] = field(default_factory=dict)
    # Recent orders that are finished or cancelled, and recent withdrawn releases with `releases` and `revision` then.
    closed: dict[str, str] = field(default_factory=dict)
    withdrawn: dict[str, tuple[Release, int, int]] = field(default_factory=dict)
    advice: dict[str, tuple[str, str]] = field(default_factory=dict)
    # Counts the changes to the demand.
    revision: int = 0
    tickets: int = 0
    totals: Totals = field(default_factory=Totals)


_Value = TypeVar("_Value")


def remember(memory: dict[str, _Value], key: str, value: _Value) -> None:
    memory[key] = value
    if len(memory) > _MOST_REMEMBERED:
        del memory[next(iter(memory))]
