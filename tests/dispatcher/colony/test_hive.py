import numpy as np

from dispatcher.colony.hive import TRIAL, Rules, charge, new_hive, rate, round_of


def test_a_cycle_is_employed_bees_then_onlookers_then_scouts():
    """The phases run here as plain Python, with neighbours that are always worse."""
    visits = []

    def scout(arrays, hive):
        hive.foods[TRIAL] = len(visits)
        visits.append("scout")

    def neighbour(arrays, hive):
        visits.append(int(hive.foods[TRIAL, 0]))
        hive.foods[TRIAL] += 1000

    def improve(arrays, hive, fresh):
        rate(hive, float(hive.foods[TRIAL, 0]), 0.0)
        charge(hive, 700)
        return False

    with np.errstate(over="ignore"):
        round_of(scout, neighbour, improve)(None, new_hive(Rules(3, 300, limit=100, published=True), 1, [], seed=1))
    assert visits[:6] == ["scout"] * 3 + [0, 1, 2]
    onlookers = visits[6:306]
    assert onlookers.count(0) > onlookers.count(1) > onlookers.count(2) > 0
    assert visits[306:310] == ["scout", 306, 1, 2]
