"""What a plan takes for granted, in sentences for someone who is to check it."""

from collections import Counter
from collections.abc import Iterator, Sequence

from adapters.studies.order_book_plan import PlannedBook
from adapters.web.plan_report.finishes import Finish
from dispatcher.floor.wording import counted, figure
from schemas.calendars import Calendar
from schemas.cells import DispatchingSettings
from schemas.shop_model import ShopModel

UNIT_NAMES = {"s": "second", "min": "minute", "h": "hour"}


def assumptions_of(book: PlannedBook, finishes: Sequence[Finish]) -> list[str]:
    taken = [each for each in finishes if each.end is not None]
    lines: list[str] = []
    for name, cell in book.cells.items():
        if isinstance(cell.settings, DispatchingSettings) and cell.open_orders():
            lines += _of_hours(name, cell.settings, book.plant.plant.calendar)
            lines += _of_the_aim(name, cell.settings)
    lines += _of_penalties(taken, UNIT_NAMES[book.plant.plant.time_unit])
    if overdue := sum(each.due is not None and each.due < book.start for each in taken):
        lines.append(f"No plan can be on time for {counted(overdue, 'order')} due before the start.")
    if undated := sum(each.due is None for each in taken):
        lines.append(f"There is no due date, and so no cost, for {counted(undated, 'order')}.")
    if shared := sum(count > 1 for count in Counter(each.order for each in taken).values()):
        lines.append(
            f"Several cells have work for {counted(shared, 'order')} of the same name. Each cell's share is listed and"
            " counted as an order, and waits for another only if the file says so."
        )
    lines.append("At the start every machine is free, and none of the work that was read has begun.")
    lines.append("Every job takes its stated time, all material is at hand, nothing breaks, and no new order comes.")
    return lines


def _of_hours(name: str, settings: DispatchingSettings, of_the_plant: Calendar | None) -> Iterator[str]:
    calendars = [each for each in (of_the_plant, settings.calendar) if each]
    shifts = _shifts_among(calendars)
    own = {who: hours for who, each in settings.calendars.items() if (hours := _shifts_among([each]))}
    if shifts:
        yield f"Cell {name} works {shifts}."
    else:
        yield (
            f"Cell {name} has no shifts, so it is planned to work day and night, weekends too."
            " If it does not, these dates are too early: set calendar.shifts in the plant file."
        )
    if own:
        yield f"These have shifts of their own: {'; '.join(f'{who} {hours}' for who, hours in own.items())}."
    calendars += settings.calendars.values()
    holidays = len({day for each in calendars for day in each.holidays})
    stops = sum(len(each.maintenance) for each in calendars)
    if shifts or holidays or stops:
        yield f"Its calendars list {counted(holidays, 'holiday')} and {counted(stops, 'maintenance stop')}."


def _shifts_among(calendars: Sequence[Calendar]) -> str | None:
    """The last calendar that states shifts has its way."""
    stated = [each.shifts for each in calendars if each.shifts is not None]
    return (", ".join(stated[-1]) or "only where a machine has shifts of its own") if stated else None


def _of_the_aim(name: str, settings: DispatchingSettings) -> Iterator[str]:
    if settings.method != "abc":
        yield f'Cell {name} is planned by method = "{settings.method}", as the plant file says.'
    if isinstance(settings, ShopModel) and settings.objective != "tardiness":
        yield f'Cell {name} has objective = "{settings.objective}", so its plan does not aim at due dates.'


def _of_penalties(finishes: Sequence[Finish], unit: str) -> Iterator[str]:
    penalties = [each.penalty for each in finishes if each.due is not None]
    if set(penalties) == {1}:
        yield (
            f"Every order has a penalty of 1, so all matter alike, and the cost is {unit}s of lateness and not money."
            " Add a Penalty column to say which orders matter more."
        )
    elif penalties:
        least, most = figure(min(penalties)), figure(max(penalties))
        amount = least if least == most else f"from {least} to {most}"
        yield f"An order costs its penalty, {amount}, for each {unit} that it is late, nights and weekends included."
        if ones := penalties.count(1):
            yield f"A penalty of 1, which an order gets if it states none, holds for {counted(ones, 'order')}."
