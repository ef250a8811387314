"""The charts as questions to a cell's standing copy, so that a large cell's are worked out in another process."""

from zlib import crc32

from pydantic_core import to_json

from adapters.journal.copies.standing_copy import shared_timetable
from adapters.web.pages.charts.gantt import gantt_data
from adapters.web.pages.charts.hours import CellHours
from adapters.web.pages.charts.load import Load, load_of
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.floor.orders import Order


def gantt_json(cell: DispatchingCell[Order]) -> tuple[int, bytes]:
    """With its checksum."""
    timetable = shared_timetable(cell)
    data = gantt_data(timetable, _hours_of(cell, timetable.at), cell.floor.attendance.absent)
    text = to_json(data)
    return crc32(text), text


def load(cell: DispatchingCell[Order], groups: dict[str, list[str]]) -> Load:
    timetable = shared_timetable(cell)
    return load_of(timetable, _hours_of(cell, timetable.at), groups)


def _hours_of(cell: DispatchingCell[Order], now: float) -> CellHours:
    """Call it after the timetable is made, which resolves the routes of the orders in it."""
    floor = cell.floor
    down = {name: machine.down_until for name, machine in floor.machines.by_name.items() if machine.is_down}
    unattended = {
        (name, number)
        for name, order in floor.book.open.items()
        if isinstance(order, ShopOrder)
        for number, step in enumerate(order.route, start=1)
        if not step.attended
    }
    return CellHours(floor.plant, floor.settings, now, down, unattended)
