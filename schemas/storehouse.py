"""The storehouse, which owns the plant's materials: its settings and its plan."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.base import Name, require_distinct
from schemas.cells import CellSettings, DispatchingSettings, Seconds
from schemas.claims import StockClaimed
from schemas.errors import InputError, shown
from schemas.events import ClockTick, StockChanged, StockExpected, by_type
from schemas.limits import MOST_PLANT_MATERIALS
from schemas.messages import Plan, Record
from schemas.times import Stamp


class StorehouseSettings(CellSettings):
    events = by_type(StockChanged, StockExpected, StockClaimed, ClockTick)
    methods = ("penalty",)

    method: str = "penalty"
    materials: Annotated[list[Name], Field(min_length=1, max_length=MOST_PLANT_MATERIALS)]
    # How long an order is taken to wait for material of which no delivery is expected.
    restock_s: Seconds = 86_400
    # Filled in from the plant file: every dispatching cell, and the materials that its orders can need.
    users: dict[Name, list[Name]] | None = None

    @model_validator(mode="after")
    def _distinct_materials(self) -> Self:
        require_distinct("material", self.materials)
        return self


def with_plant_materials(cells: Mapping[str, CellSettings]) -> dict[str, CellSettings]:
    """Writes into each cell's settings what it must know of the others, since a cell reads only its own journal."""
    owners = _owners(cells)
    dispatching = {name: each for name, each in cells.items() if isinstance(each, DispatchingSettings)}
    completed = dict(cells)
    for name, settings in cells.items():
        if isinstance(settings, DispatchingSettings):
            _require_stocked_parts(name, settings, owners)
            completed[name] = _filled_in(name, settings, "plant_materials", owners or None)
        elif isinstance(settings, StorehouseSettings):
            users = {cell: each.materials_among(settings.materials) for cell, each in dispatching.items()}
            completed[name] = _filled_in(name, settings, "users", users)
    return completed


def _owners(cells: Mapping[str, CellSettings]) -> dict[str, str]:
    owners: dict[str, str] = {}
    for name, settings in cells.items():
        for material in settings.materials if isinstance(settings, StorehouseSettings) else ():
            if owners.setdefault(material, name) != name:
                raise InputError(f"cells.{name}.materials: {shown(material)} already belongs to {owners[material]}")
    return owners


def _require_stocked_parts(cell: str, settings: DispatchingSettings, owners: Mapping[str, str]) -> None:
    for name, part in settings.known_parts().items():
        if part.into_stock and part.into_stock not in owners:
            reason = f"{shown(part.into_stock)} is not among the materials of a storehouse"
            raise InputError(f"cells.{cell}.parts.{name}.into_stock: {reason}")


def _filled_in(cell: str, settings: CellSettings, key: str, value: object) -> CellSettings:
    if getattr(settings, key) not in (None, value):
        raise InputError(f"cells.{cell}.{key}: is worked out from the storehouse's materials, so leave it out")
    return settings.model_copy(update={key: value})


class ExpectedDelivery(Record):
    quantity: float
    arrives: Stamp
    # A supplier's delivery may have an id. Parts that the plant is making have a cell and an order.
    delivery: str | None = None
    cell: str | None = None
    order: str | None = None
    # It is no longer counted on.
    overdue: bool = False


class MaterialStanding(Record):
    material: str
    level: float
    # When it was last counted, if ever.
    counted: Stamp | None = None
    # What the cells' orders need in all.
    claimed: float
    # By cell: what it may use, and what it has been asked to give back and has not yet.
    granted: dict[str, float] = {}
    recalled: dict[str, float] = {}
    expected: list[ExpectedDelivery] = []


class DelayedOrder(Record):
    """An order that the stock on hand does not cover."""

    cell: str
    order: str
    lacks: float
    # The latest start that keeps its due date.
    needed_by: Stamp | None = None
    # When it will have all that it needs, if deliveries cover it.
    covered_at: Stamp | None = None
    # The time units by which that is after `needed_by`, and what they cost. With no delivery, by `restock_s`.
    late: float
    penalty: float


class Shortage(Record):
    material: str
    # When the plans take the last of the stock that is of use.
    runs_out: Stamp
    # What the orders need beyond the stock, and beyond the expected deliveries too.
    short: float
    to_order: float
    # The dearest first.
    orders: list[DelayedOrder]
    order_count: int


class StorehousePlan(Plan):
    materials: list[MaterialStanding] = []
    # The earliest first.
    shortages: list[Shortage] = []
