"""Plans a book of orders on an empty floor, through the engines that the daemon runs, with no broker and no store."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from adapters.jit.cores import usable_cores
from adapters.journal.intake import parse_event
from dispatcher.cells.cell import Cell, Proposal
from dispatcher.colony.effort import Effort
from dispatcher.post import LinkedEngines
from schemas.cells import DispatchingSettings
from schemas.decoding import decode_json
from schemas.errors import InputError
from schemas.events import Event, StockChanged, Tick
from schemas.imports import Fields
from schemas.messages import Caution
from schemas.plant import Plant
from schemas.products import OrderTaker
from schemas.storehouse import StorehouseSettings

# By cell: payloads of `order.arrived`.
Orders = Mapping[str, Sequence[Fields]]
DUE_DATE_ORDER = "edd"
_PLENTY = 1e9


@dataclass
class PlannedBook:
    """The cells, each with its standing plan. No machine has asked for work, so nothing is released."""

    plant: Plant
    start: float
    cells: dict[str, Cell]
    # Why each was refused, by cell and order.
    refused: dict[tuple[str, str], str] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    # By cell: why its search failed, so that a rule made the plan.
    failures: dict[str, str] = field(default_factory=dict)


class _Searches:
    """Makes the cells' decisions: one round each, unless the cell has been granted time."""

    def __init__(self) -> None:
        self.granted_seconds: dict[str, float] = {}
        self.failures: dict[str, str] = {}

    def decide(self, cell: Cell) -> Proposal:
        seconds = self.granted_seconds.pop(cell.name, 0.0)
        proposal = cell.decide(_effort(cell, seconds) if seconds else Effort(colonies=1, rounds=1))
        if proposal.decision.fallback:
            self.failures[cell.name] = proposal.decision.fallback
        else:
            self.failures.pop(cell.name, None)
        return proposal


def plan_book(plant: Plant, orders: Orders, start: float, seconds: float = 0.0) -> PlannedBook:
    """As in the daemon, a quick plan comes first. Then the cells that have work share `seconds` to improve on it."""
    searches = _Searches()
    # A line balance has no part in an order's way, and its solver would have to be compiled.
    involved = [name for name, each in plant.cells.items() if isinstance(each, OrderTaker | StorehouseSettings)]
    engines = LinkedEngines(with_only(plant, involved), start, searches.decide)
    arrivals, refused = _arrivals(plant, orders)
    messages = engines.step(_full_shelves(plant) | arrivals, start)
    cells = {name: engines.cell(name) for name in involved}
    busy = [name for name, cell in cells.items() if _searches_for_a_plan(cell)] if seconds else []
    for name in busy:
        searches.granted_seconds[name] = seconds / len(busy)
        messages += engines.step({name: [Tick(at=start)]}, start)
    for name, entry, reason in engines.refusals:
        if entry.type == "order.arrived":
            refused[name, decode_json(entry.event)["order"]] = reason
    warnings = [message for message in messages if isinstance(message, Caution)]
    return PlannedBook(plant, start, cells, refused, warnings, searches.failures)


def with_only(plant: Plant, cells: Iterable[str]) -> Plant:
    return plant.model_copy(update={"cells": {name: plant.cells[name] for name in cells}})


def _searches_for_a_plan(cell: Cell) -> bool:
    settings = cell.settings
    return isinstance(settings, DispatchingSettings) and settings.method in ("abc", "paper") and cell.open_orders() > 0


def _full_shelves(plant: Plant) -> dict[str, list[Event]]:
    """An export of orders says nothing of stock, and a storehouse grants nothing that has not been counted."""
    return {
        name: [StockChanged(material=material, quantity=_PLENTY) for material in settings.materials]
        for name, settings in plant.cells.items()
        if isinstance(settings, StorehouseSettings)
    }


def _arrivals(plant: Plant, orders: Orders) -> tuple[dict[str, list[Event]], dict[tuple[str, str], str]]:
    """The events, and the orders that the daemon's intake would reject."""
    arrivals: dict[str, list[Event]] = {cell: [] for cell in orders}
    refused = {}
    for cell, payloads in orders.items():
        for payload in payloads:
            try:
                arrivals[cell].append(parse_event(plant, cell, "order.arrived", payload))
            except InputError as error:
                refused[cell, payload["order"]] = str(error)
    return arrivals, refused


def _effort(cell: Cell, seconds: float) -> Effort:
    """The time counts from the end of the first round, which may have to load or compile kernels."""
    began: float | None = None

    def progress() -> float:
        nonlocal began
        began = began or time.monotonic()
        return (time.monotonic() - began) / seconds

    threads = usable_cores()
    return Effort(colonies=cell.settings.colonies or max(2, threads), threads=threads, progress=progress)
