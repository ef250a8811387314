"""The near horizon of a large shop: the orders that a machine could be given now, by the standing plan.

A brief decision looks at no others, so that its time does not grow with the order book. The full plan follows it.
"""

from collections.abc import Iterable

from dispatcher.cells.drafts import Pick
from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from dispatcher.cells.shop.standing_plan import ShopMemory

# A shop with no more open orders than this is always planned whole.
MOST_ORDERS_PLANNED_WHOLE = 300
# The horizon takes in the orders of so many of the plan's first operations, and of each ready machine's first.
_OPERATIONS = 300
_OPERATIONS_OF_A_READY_MACHINE = 5
# It takes in no more than so many of the orders that have come since, the most urgent first.
_NEWCOMERS = 30


def near_orders(floor: ShopFloor, memory: ShopMemory, ready: Iterable[str]) -> list[ShopOrder]:
    book = floor.book.open
    places = list(range(min(_OPERATIONS, len(memory["sequence"]))))
    for name in ready:
        places += _first_places(memory["machines"], floor.machine_number[name])
    names = {memory["orders"][memory["sequence"][place]] for place in places}
    newcomers = sorted(book.keys() - memory["orders"], key=lambda name: (book[name].due or float("inf"), name))
    names.update(
        newcomers[:_NEWCOMERS], floor.storehouse.requests, (job.release.order for job in floor.jobs.open.values())
    )
    if floor.book.tickets:
        names.update(name for name, order in book.items() if order.rush is not None)
    unvisited = list(names)
    while unvisited:
        if order := book.get(unvisited.pop()):
            unvisited += (name for name in order.awaits if name not in names)
            names.update(order.awaits)
    return [order for name, order in book.items() if name in names]


def with_releases(memory: ShopMemory, picks: Iterable[Pick]) -> ShopMemory:
    """The whole standing plan, in which the sub-batches that go out for the first time have their numbers."""
    numbers = list(memory["numbers"])
    for job in (pick.job for pick in picks):
        lots = [lot for lot, order in enumerate(memory["orders"]) if order == job.order]
        unreleased = [lot for lot in lots if not numbers[lot] and memory["sizes"][lot] == job.quantity]
        if unreleased and all(numbers[lot] != job.lot for lot in lots):
            numbers[unreleased[0]] = job.lot or 0
    return {**memory, "numbers": numbers}


def _first_places(machines: list[int], machine: int) -> list[int]:
    places: list[int] = []
    while len(places) < _OPERATIONS_OF_A_READY_MACHINE:
        try:
            places.append(machines.index(machine, places[-1] + 1 if places else 0))
        except ValueError:
            break
    return places
