import threading

import numpy as np
import pytest

from dispatcher.colony.effort import Colony, Effort, SearchError
from dispatcher.colony.hive import Rules, new_hive
from dispatcher.solvers.priority.sequencing import sequence_backlog
from tests.dispatcher.solvers.test_priority import random_backlog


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


def test_a_search_that_hangs_is_given_up():
    let_go = threading.Event()
    hanging = Colony(lambda *_: let_go.wait(), None, new_hive(Rules(1, 1, 1), 1, [], 0))
    with pytest.raises(SearchError, match="did not come back"):
        Effort(colonies=1, rounds=1, stuck=lambda: True).search(lambda seed: hanging)
    let_go.set()
