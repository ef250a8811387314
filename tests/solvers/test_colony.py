import threading

import numpy as np
import pytest

from dispatcher.colony.effort import Colony, Effort, SearchError
from dispatcher.colony.hive import TRIAL, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.sequences import checked
from dispatcher.solvers.priority.sequencing import sequence_backlog
from tests.solvers.test_priority import random_backlog


@pytest.mark.parametrize("method", ["abc", "paper"])
def test_seed_and_rounds_fix_the_result_on_any_number_of_threads(method):
    backlog = random_backlog(1, 300)
    results = [sequence_backlog(backlog, method, Effort(7, 3, threads, rounds=25)).sequence for threads in (1, 2, 3)]
    assert results[0] == results[1] == results[2]


def test_another_seed_is_another_search():
    first, second = (sequence_backlog(random_backlog(1, 99), "paper", Effort(seed, rounds=2)) for seed in (1, 2))
    assert first != second


def test_a_search_that_a_deadline_cut_short_is_repeated_from_its_record():
    backlog, looks = random_backlog(1, 300), iter(range(1000))
    timed = Effort(threads=2, progress=lambda: next(looks) / 17)
    first = sequence_backlog(backlog, "paper", timed)
    assert sum(timed.spent[0]) == 19
    assert sequence_backlog(backlog, "paper", Effort(recorded=timed.spent)) == first


def test_a_search_ends_when_nothing_is_late():
    backlog = random_backlog(1, 50)._replace(due=np.full(50, 1e6))
    effort = Effort(rounds=1000)
    assert sequence_backlog(backlog, "abc", effort).optimal
    assert effort.spent == [[1, 1]]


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


def test_a_search_that_hangs_is_given_up():
    let_go = threading.Event()
    hanging = Colony(lambda *_: let_go.wait(), None, new_hive(Rules(1, 1, 1), 1, [], 0))
    with pytest.raises(SearchError, match="did not come back"):
        Effort(colonies=1, rounds=1, stuck=lambda: True).search(lambda seed: hanging)
    let_go.set()


def test_a_sequence_that_repeats_an_item_does_not_pass():
    with pytest.raises(SearchError):
        checked(np.array([0, 0, 2], np.int32), 3)
