"""An order's steps with no times, for when the plan leaves it out."""

from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.shop.catalogue import ShopCatalogue
from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.floor.orders import Order
from schemas.views import UntimedStep


def untimed_steps(cell: DispatchingCell[Order], name: str) -> list[UntimedStep]:
    """Its whole route. Only a shop's open orders have one."""
    order = cell.floor.book.open.get(name)
    catalogue: object = cell.kind.catalogue
    if not isinstance(order, ShopOrder) or not isinstance(catalogue, ShopCatalogue):
        return []
    return [
        UntimedStep(step=number, name=step.name, machines=[step.outside] if step.outside else list(step.times))
        for number, step in enumerate(catalogue.route_of(order), 1)
    ]
