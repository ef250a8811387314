"""A spreadsheet's orders as events for a cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from adapters.files.reading.book import Progress, read_book
from adapters.files.reading.describe import describe
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.placing import Placer
from adapters.files.reading.reading import Reading
from adapters.files.reading.sources import Files, open_sources
from adapters.files.reading.target import Clock, Fields, Target
from adapters.files.sheets import collector_paused
from dispatcher.payloads import read_event
from schemas.cells import DispatchingSettings
from schemas.errors import InputError, unknown
from schemas.events import INTAKE_NOTES
from schemas.limits import LONGEST_NAME, MOST_STEPS
from schemas.plant import Plant
from schemas.products import DeskSettings, OrderTaker
from schemas.routes import resolve
from schemas.shop import LotsSettings, ShopOrderArrived

_PLAIN_KEYS = frozenset({"name", "on", "time", "setup", "fixed"})


@dataclass(frozen=True)
class OrderBook:
    """What an export says, by cell."""

    # Payloads of `order.arrived`.
    orders: dict[str, list[dict[str, Any]]]
    # The ids of orders that it lists as finished or cancelled.
    closed: dict[str, list[str]] = field(default_factory=dict)
    # The ids of orders that it lists and that were left out for another reason, such as a hidden row.
    left_out: dict[str, list[str]] = field(default_factory=dict)
    # The profile that it was read by.
    profile: str | None = None
    # How it was read, in lines for the user.
    reading: list[str] = field(default_factory=list)
    # The same, as data.
    account: Reading = field(default_factory=Reading)


def cells_that_take_orders(plant: Plant) -> dict[str, OrderTaker]:
    return {name: settings for name, settings in plant.cells.items() if isinstance(settings, OrderTaker)}


def order_book(
    files: Files, plant: Plant, cell: str | None, options: ReadingOptions, progress: Progress | None = None
) -> OrderBook:
    """`files` has each file's name and grids. With no `cell`, the table says whose each order is.

    The payloads carry no time, so a second import sends the very same orders. A Refusal has the reading so far.
    """
    cells = cells_that_take_orders(plant)
    if cell is not None and cell not in cells:
        raise InputError(f"--cell: {unknown('cell that takes orders', cell, cells)}")
    if not cells:
        raise InputError("the plant has no cell that takes orders")
    targets = [
        _desk_target(plant, name, each) if isinstance(each, DeskSettings) else _target(plant, name, each)
        for name, each in cells.items()
    ]
    placer = Placer(targets, cell, options)
    roles = dict.fromkeys(role for target in targets if cell in (None, target.name) for role in target.roles)
    clock = Clock(plant.plant.unit_seconds, plant.plant.zone)
    with collector_paused():
        reading = read_book(open_sources(files, roles, placer.cells, options, clock), placer, progress)
    return OrderBook(reading.orders, reading.closed, reading.left_out, reading=describe(reading), account=reading)


def _are_plain(steps: Sequence[Fields]) -> bool:
    """Whether the reading, which checks work centres and times, has left nothing for the model to find.

    Validating each step would take a third of the time of reading a large book.
    """
    names = [step["name"] for step in steps if "name" in step]
    return (
        len(steps) <= MOST_STEPS
        and all(step.keys() <= _PLAIN_KEYS for step in steps)
        and all(name.isprintable() and len(name) <= LONGEST_NAME for name in names)
        and len(set(names)) == len(names)
    )


def _desk_target(plant: Plant, cell: str, settings: DeskSettings) -> Target:
    """What the reading knows as an order's part is its product."""

    def build(fields: Fields) -> Fields:
        sent = {"product" if name == "part" else name: value for name, value in fields.items()}
        try:
            event = read_event(settings, "order.arrived", sent, plant.plant.context)
            settings.way_of(event.given()["product"])
        except InputError as error:
            raise InputError(re.sub(r"(^|; )product: ", r"\1part: ", str(error))) from None
        for name, why in (event.unused or {}).items():
            raise InputError(f"{name}: {why.partition(', so ')[0]}")
        return event.model_dump(mode="json", exclude_unset=True, exclude=set(INTAKE_NOTES))

    return Target(cell, ["part", *settings.events["order.arrived"].model_fields], build, settings.products, [])


def _target(plant: Plant, cell: str, settings: DispatchingSettings) -> Target:
    context = plant.plant.context

    def build(fields: Fields) -> Fields:
        steps = fields.get("steps", ())
        if len(steps) > 1 and _are_plain(steps):
            return build(fields | {"steps": steps[:1]}) | {"steps": steps}
        event = read_event(settings, "order.arrived", fields, context)
        for name, why in (event.unused or {}).items():
            raise InputError(f"{name}: {why.partition(', so ')[0]}")
        if not steps:
            settings.order_fields(event, 0.0, plant.plant.unit_seconds)
        elif isinstance(event, ShopOrderArrived) and isinstance(settings, LotsSettings) and not _are_plain(steps):
            resolve(event.steps or (), settings.resources, owner=event.order)
        return event.model_dump(mode="json", exclude_unset=True, exclude=set(INTAKE_NOTES))

    groups = settings.groups if isinstance(settings, LotsSettings) else {}
    of_machines = [name for name, members in groups.items() if members[0] in settings.machines]
    fields = settings.events["order.arrived"].model_fields
    return Target(cell, fields, build, settings.known_parts(), [*settings.machines, *of_machines])
