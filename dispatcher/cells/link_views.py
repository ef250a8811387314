"""An order's links to other cells, as people see them."""

from dispatcher.floor.floor import Floor
from dispatcher.floor.links import Need
from dispatcher.floor.orders import Link, Order
from schemas.views import LinkedOrder

_STATES = {"unknown": "Not known there", "held": "On hold", "cancelled": "Cancelled", "open": "Planned"}


def awaited_elsewhere(floor: Floor[Order], order: Order) -> list[LinkedOrder]:
    return [
        LinkedOrder(
            cell=link.cell,
            order=link.order,
            words=_standing(floor, order, link),
            at=floor.links.arrival(link, floor.clock.unit_seconds),
            transfer=link.transfer or None,
        )
        for link in order.links
    ]


def needed_elsewhere(floor: Floor[Order], order: Order) -> list[LinkedOrder]:
    needs = floor.links.needs_of(order.order)
    return [LinkedOrder(cell=need.cell, order=need.follower, words=_hurry(need), at=need.by) for need in needs]


def _standing(floor: Floor[Order], order: Order, link: Link) -> str:
    standing = floor.links.standing_of(link)
    if standing is None:
        return "No word from that cell yet"
    if standing.state == "blocked":
        return f"Blocked: {standing.why}"
    finished = "Finished, and on its way" if link.label in order.awaits else "Finished"
    words = _STATES.get(standing.state, finished)
    return f"{words}, {standing.short} short" if standing.short else words


def _hurry(need: Need) -> str:
    if need.rushed:
        return "Rushed"
    return "In no hurry" if need.by is None else f"Penalty {need.penalty:.3g}"
