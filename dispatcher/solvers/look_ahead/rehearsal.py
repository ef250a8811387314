"""Calls every kernel of the look-ahead, so that all are compiled before a decision needs them."""

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.solvers.look_ahead.choosing import look_ahead
from dispatcher.solvers.look_ahead.past import demand_of, past_of
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.searching import search_shop
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.routes import RouteStep
from schemas.shop_model import ShopModel


def rehearse() -> None:
    routes = Routes(ShopModel(machines=["m"], objective="tardiness", split="none"))
    batches = [Batch(order, (RouteStep({"m": 1.0}),), quantity=1) for order in range(2)]
    idle = Condition(free=[0.0], worker_free=[], set_up_for=[None])
    shop = new_shop(routes, batches, [OpenOrder(due=0.0)] * 2, idle)
    demand = demand_of(shop)
    past = past_of(demand, np.array([-20.0, -10.0, 0.0])) if demand else None
    assert past
    effort = Effort(colonies=1, rounds=1)
    look_ahead(shop, search_shop(shop, "fcfs", effort), [0], past, spread=np.zeros(1), effort=effort)
