"""A line's waiting orders as demands for the solver."""

from typing import NamedTuple

from dispatcher.cells.conwip.orders import LineOrder
from dispatcher.cells.situation import Situation
from dispatcher.cells.supply import Supply
from dispatcher.solvers.conwip.line import Demand

LineSituation = Situation[LineOrder]


class Waiting(NamedTuple):
    """The orders with pieces to plan, how many at the front keep their places, and those pieces.

    An order whose material is partly on hand and partly on its way is listed twice.
    """

    orders: list[LineOrder]
    fixed: int
    demands: list[Demand]
    # The places of the pieces that wait for a delivery.
    awaited: set[int]


def with_demands(situation: LineSituation, orders: list[LineOrder], fixed: int, shares: dict[str, Supply]) -> Waiting:
    waiting = Waiting(list(orders), fixed, demands=[], awaited=set())
    rests = []
    for place, (order, due) in enumerate(zip(orders, situation.dues(orders).tolist(), strict=True)):
        supply = shares[order.order]
        pieces = supply.on_hand or supply.awaited
        demand = Demand(order.part, pieces, due, situation.weight(order), earliest=situation.earliest(order))
        if not supply.on_hand:
            waiting.awaited.add(place)
        elif supply.awaited:
            waiting.awaited.add(len(waiting.orders))
            waiting.orders.append(order)
            earliest = situation.earliest_awaited(order, supply)
            rests.append(Demand(order.part, supply.awaited, due, situation.weight(order), earliest=earliest))
        waiting.demands.append(demand)
    waiting.demands.extend(rests)
    return waiting


def with_inherited_urgency(situation: LineSituation, waiting: Waiting) -> list[Demand]:
    orders = waiting.orders
    dues = situation.dues(orders, inherit=True).tolist()
    return [
        demand._replace(due=due, penalty=situation.weight(order, inherit=True))
        for demand, order, due in zip(waiting.demands, orders, dues, strict=True)
    ]


def places_of(orders: list[LineOrder], names: list[str]) -> list[int]:
    """The places in `orders` of a plan's names. The awaited rest of an order comes at the end."""
    first: dict[str, int] = {}
    planned = set(names)
    rests = []
    for place, order in enumerate(orders):
        if first.setdefault(order.order, place) != place and order.order in planned:
            rests.append(place)
    return [*(first[name] for name in names if name in first), *rests]
