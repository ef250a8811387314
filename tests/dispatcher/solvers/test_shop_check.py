"""The check that stands between the shop's kernels and the floor."""

import pytest

from dispatcher.colony.effort import SearchError
from dispatcher.solvers.shop import schedule
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.searching import by_rule
from dispatcher.solvers.shop.shop import layers
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.routes import RouteStep
from schemas.shop_model import ShopModel


@pytest.fixture
def planned():
    parts = {"p": {"route": [{"a": 1}, {"b": 2}]}}
    model = ShopModel(machines=["a", "b"], parts=parts, transfer_lot=2, split="unequal")
    batch = Batch(0, model.part_routes["p"], 8, most_lots=2)
    shop = new_shop(Routes(model), [batch], [OpenOrder()], Condition([0, 0], [], [None, None]))
    return shop, by_rule(shop, "fcfs")


def test_a_sound_plan_passes_with_its_times(planned):
    assert sorted(schedule.timed(*planned).end) == [4, 8, 12, 20]


@pytest.mark.parametrize("sizes", [[4, 2], [5, 3], [10, -2]])
def test_sizes_must_be_whole_transfer_lots_that_add_up(planned, sizes):
    layers(*planned)[0][:] = sizes
    with pytest.raises(SearchError, match="8 pieces are split into"):
        schedule.timed(*planned)


def test_no_step_may_be_missing(planned):
    planned[1][0] -= 1
    with pytest.raises(SearchError, match="misses a step"):
        schedule.timed(*planned)


@pytest.mark.parametrize(("layer", "values"), [(1, [1, 1, 0, 1]), (2, [1, 0, 2, 3])], ids=["machine", "order"])
def test_the_route_must_be_kept(planned, layer, values):
    layers(*planned)[layer][:] = values
    with pytest.raises(SearchError, match="out of its route"):
        schedule.timed(*planned)


def test_a_kernel_that_lets_operations_overlap_is_caught(planned, monkeypatch):
    def hasty(shop, times, row, evaluate=schedule.evaluate):
        result = evaluate(shop, times, row)
        times.begin[2] -= 1
        return result

    monkeypatch.setattr(schedule, "evaluate", hasty)
    with pytest.raises(SearchError, match="overlap"):
        schedule.timed(*planned)


@pytest.mark.parametrize(
    ("workers", "after", "cards", "message"),
    [(("w",), (), None, "two places at once"), ((), (0,), None, "that it waits for"), ((), (), 1, "there are cards")],
)
def test_a_kernel_that_forgets_workers_components_or_cards_is_caught(workers, after, cards, message, monkeypatch):
    def hasty(shop, times, row, evaluate=schedule.evaluate):
        result = evaluate(shop, times, row)
        times.begin[1] -= 1
        return result

    routes = Routes(ShopModel(machines=["a", "b"], workers=["w"]))
    batches = [Batch(number, (RouteStep({name: 2}, workers=workers),), 1) for number, name in enumerate("ab")]
    condition = Condition([0, 0], [0], [None, None], cards=cards)
    shop = new_shop(routes, batches, [OpenOrder(), OpenOrder(after=after)], condition)
    monkeypatch.setattr(schedule, "evaluate", hasty)
    with pytest.raises(SearchError, match=message):
        schedule.timed(shop, by_rule(shop, "fcfs"))
