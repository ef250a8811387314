"""What ties simulated cells together: the products' ways, the storehouse, and orders that wait across cells."""

from collections.abc import Iterator, Mapping, Sequence

from dispatcher.simulation.signals import Signal
from schemas.cells import CellSettings, DispatchingSettings
from schemas.events import Predecessor
from schemas.plant import PlantSettings
from schemas.products import DeskSettings
from schemas.storehouse import StorehouseSettings

Cells = Mapping[str, CellSettings]
Scripts = Mapping[str, Sequence[Signal]]
Group = tuple[str, ...]


def desks_of(cells: Cells) -> dict[str, DeskSettings]:
    return {name: settings for name, settings in cells.items() if isinstance(settings, DeskSettings)}


def cells_on_ways(desk: DeskSettings) -> list[str]:
    return list(dict.fromkeys(entry.cell for product in desk.products.values() for entry in product.way))


def orders_on_the_way(desk: DeskSettings, arrival: Signal) -> Iterator[Signal]:
    """The work that a customer's order brings to each cell. The desk sends these orders, and the floor only knows."""
    order = arrival.fields["order"]
    before = None
    for entry in desk.way_of(str(arrival.fields["product"])):
        fields = {"order": order, "due": arrival.at, **entry.fields_for(int(str(arrival.fields["quantity"])))}
        if before:
            fields["after"] = [{"cell": before, "order": order, "transfer": entry.transfer}]
        yield Signal(entry.cell, "order.arrived", arrival.at, fields)
        before = entry.cell


def ordered_by_desks(cells: Cells, scripts: Scripts) -> dict[str, list[Signal]]:
    """For each cell that is on a way, its part of the customers' orders, in the order of time."""
    desks = desks_of(cells)
    ordered: dict[str, list[Signal]] = {cell: [] for desk in desks.values() for cell in cells_on_ways(desk)}
    arrivals = [signal for name in desks for signal in scripts.get(name, ()) if signal.type == "order.arrived"]
    for arrival in sorted(arrivals, key=lambda signal: signal.at):
        if arrival.fields["product"] in desks[arrival.cell].products:
            for order in orders_on_the_way(desks[arrival.cell], arrival):
                ordered[order.cell].append(order)
    return ordered


def predecessors_elsewhere(signal: Signal, plant: PlantSettings) -> list[Predecessor]:
    after = signal.fields.get("after")
    named = [each for each in after if isinstance(each, dict)] if isinstance(after, list) else []
    return [Predecessor.model_validate(each, context=plant.context) for each in named if each["cell"] != signal.cell]


def linked_groups(plant: PlantSettings, cells: Cells, scripts: Scripts) -> list[Group]:
    """The cells that must be run together. A group that gets no order is left out."""
    group_of = {name: {name} for name in cells}
    for one, other in _ties(plant, cells, scripts):
        if other in cells and other not in group_of[one]:
            joined = group_of[one] | group_of[other]
            group_of.update(dict.fromkeys(joined, joined))
    with_orders = [name for name, script in scripts.items() if any(each.type == "order.arrived" for each in script)]
    return list(dict.fromkeys(tuple(each for each in cells if each in group_of[name]) for name in with_orders))


def _ties(plant: PlantSettings, cells: Cells, scripts: Scripts) -> Iterator[tuple[str, str]]:
    for name, settings in cells.items():
        if isinstance(settings, DeskSettings):
            yield from ((name, cell) for cell in cells_on_ways(settings))
        elif isinstance(settings, StorehouseSettings):
            yield from ((name, cell) for cell, materials in (settings.users or {}).items() if materials)
            yield from ((name, cell) for cell, each in cells.items() if _stocks_any(each, settings.materials))
        for signal in scripts.get(name, ()):
            yield from ((name, each.cell) for each in predecessors_elsewhere(signal, plant))


def _stocks_any(settings: CellSettings, materials: Sequence[str]) -> bool:
    parts = settings.known_parts().values() if isinstance(settings, DispatchingSettings) else ()
    return any(part.into_stock in materials for part in parts)
