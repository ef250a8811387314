"""Why no order on a line starves.

An order that `most_overtakes` later orders have started before, and that is overdue or has no due date, gets a ticket,
and so do the other waiting orders of its part.
"""

from dispatcher.cells.conwip.orders import LineFloor, LineOrder


def note_overtaking(floor: LineFloor, started: LineOrder, most_overtakes: int) -> None:
    """The first piece of `started` is being released."""
    orders = (order for order in floor.book.open.values() if order.ticket is None)
    waiting = [order for order in orders if order.unreleased > (1 if order is started else 0)]
    for other in waiting:
        if other.awaits_another_cell:
            # It could not have gone, so it was not passed over.
            continue
        if other.wave < started.wave:
            other.overtaken += 1
        pressing = other.due is None or other.due < floor.clock.now
        if other.ticket is None and pressing and not other.held and 0 < most_overtakes <= other.overtaken:
            # The order that has just started is not interrupted.
            for order in [
                started,
                *(order for order in waiting if order.part == other.part and not order.awaits_another_cell),
            ]:
                if order.ticket is None:
                    order.ticket = floor.book.next_ticket()


def ticket_holders(orders: list[LineOrder]) -> list[LineOrder]:
    return sorted((order for order in orders if order.ticket is not None), key=lambda order: order.ticket or 0)
