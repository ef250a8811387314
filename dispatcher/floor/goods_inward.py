"""What `stock.expected` does."""

from dispatcher.floor.deliveries import Delivery
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from schemas.errors import shown
from schemas.events import StockExpected


def expect_delivery(floor: Floor[OrderT], event: StockExpected) -> bool:
    """Returns whether the plan needs another look."""
    floor.grants.require_own(event.material)
    clock = floor.clock
    material = shown(event.material)
    arrives = clock.now if event.arrives is None else event.arrives
    delivery = Delivery(event.quantity, arrives, name=event.delivery, at=clock.stamp(event))
    replaced = floor.stock.deliveries.expect(event.material, delivery)
    if not event.quantity:
        if not replaced:
            floor.warn(event, f"quantity: 0 withdraws a delivery, but no such delivery of {material} is expected")
        return replaced
    if event.material not in floor.stock.levels:
        reason = f"material: {material} is taken to be there until its level is reported, so this has no effect yet"
        floor.warn(event, reason, once=f"no level of {event.material}")
    elif arrives <= clock.now:
        reason = f"arrives: {clock.spoken(arrives)} has passed, so the plan does not count on this {material}"
        floor.warn(event, reason, once=f"overdue {event.material}")
    return True
