"""Finds the work that a scan or a search means, or says why there is none."""

from dataclasses import dataclass, field
from itertools import islice
from urllib.parse import unquote

from adapters.web.tablet.choices import Choice, Choices, Place
from adapters.web.tablet.machines import Cell
from dispatcher.floor.orders import Order
from schemas.errors import shown

# A traveller's barcode starts so if its order's id holds what a scanner cannot type.
_ENCODED = "%%"
_MOST_FOUND = 20


@dataclass(frozen=True)
class Found:
    words: str
    choices: list[Choice] = field(default_factory=list)
    # It is the one job that can be meant.
    is_certain: bool = False


def scanned(cell: Cell, place: Place, code: str) -> Found:
    book = cell.floor.book
    code = code.strip()
    name = unquote(code.removeprefix(_ENCODED)) if code.startswith(_ENCODED) else code
    if book.knows(name):
        return _of_order(cell, place, name)
    # Caps lock changes what a scanner types.
    alike = [each for each in (*book.open, *book.closed) if each.casefold() == name.casefold()]
    if len(alike) == 1:
        return _of_order(cell, place, alike[0])
    if alike:
        choices = Choices(cell, place)
        work = [choice for each in alike if each in book.open for choice in choices.of_order(book.open[each])]
        return Found(f"{shown(name)} could be order {' or '.join(alike)}. Choose one.", work)
    return Found(f"Cell {cell.name} has no open order {shown(name)}. It is unknown here, or was closed long ago.")


def searched(cell: Cell, place: Place, text: str) -> Found:
    """Work whose order, part or info holds the text: the rushed first, and then by due date."""
    wanted = text.strip().casefold()
    orders = [order for order in cell.floor.book.open.values() if not wanted or wanted in _words_of(order)]
    orders.sort(key=lambda order: (order.order.casefold() != wanted, order.rush is None, order.due is None, order.due))
    choices = Choices(cell, place)
    found = list(islice((choice for order in orders for choice in choices.of_order(order)), _MOST_FOUND + 1))
    if not found:
        return Found(f"No waiting job for {place.name}" + (f" matches {shown(text)}." if wanted else "."))
    if len(found) > _MOST_FOUND:
        return Found(f"The {_MOST_FOUND} that are due first. Type more to narrow them down.", found[:_MOST_FOUND])
    return Found("", found)


def _words_of(order: Order) -> str:
    return " ".join(map(str, (order.order, getattr(order, "part", ""), *(order.info or {}).values()))).casefold()


def _of_order(cell: Cell, place: Place, name: str) -> Found:
    floor = cell.floor
    if name not in floor.book.open:
        return Found(f"Order {name} is already {floor.book.closed[name]}.")
    choices = Choices(cell, place).of_order(floor.book.open[name])
    running = [job.release for job in floor.jobs.of_order(name) if floor.jobs.has_started(job)]
    if any(place.name == (job.machine if place.machine else job.worker) for job in running):
        return Found(f"Order {name} is already running here.", choices)
    if not choices and running:
        return Found(f"Order {name} is running on {running[0].machine}, and has nothing waiting for {place.name}.")
    if not choices:
        return Found(f"Order {name} has no work left for {place.name}.")
    offered = [choice for choice in choices if _is_offered_here(cell, choice)]
    likely = offered or [choice for choice in choices if choice.obstacle is None] or choices
    if len(likely) > 1:
        return Found(f"Order {name} has {len(choices)} jobs for {place.name}. Choose one.", choices)
    return Found("", likely, is_certain=True)


def _is_offered_here(cell: Cell, choice: Choice) -> bool:
    return any(job.id == choice.tap.get("release") for job in cell.floor.jobs.on_machine(choice.machine))
