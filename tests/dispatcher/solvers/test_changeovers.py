"""One machine with changeovers: the search itself, and as shops and cutters use it. All data is made up."""

from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest

from abc_dispatcher import solve
from dispatcher.colony.effort import Effort
from dispatcher.solvers.changeovers import sequence_jobs
from dispatcher.solvers.changeovers.jobs import Jobs, likely_successors
from dispatcher.solvers.changeovers.moves import is_possible
from dispatcher.solvers.changeovers.timeline import Exchange, judge, make, new_timeline, retime
from dispatcher.solvers.hours import always
from dispatcher.solvers.priority.assigning import assign, timed
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.cutters import NO_MATERIAL, Cutters
from dispatcher.solvers.priority.one_cutter import has_only_changeovers


def random_jobs(seed, count, families):
    """The jobs, and the changeovers between their families."""
    draw = np.random.default_rng(seed)
    table = draw.integers(0, 30, (families, families)) * (1.0 - np.eye(families))
    family = draw.integers(0, families, count + 1).astype(np.int32)
    duration, due, penalty = (draw.integers(*span, count) * 1.0 for span in [(1, 20), (-10, 18 * count), (0, 6)])
    return Jobs(duration, due, penalty, family, np.ascontiguousarray(table[:, family[:-1]])), table


def planted_jobs(seed, count):
    """One hidden sequence needs no changeover. Its last job ends one time unit late, and no sequence costs less."""
    draw = np.random.default_rng(seed)
    hidden = draw.permutation(count)
    table = draw.integers(1, 60, (count + 1, count + 1)) * (1.0 - np.eye(count + 1))
    table[np.append(count, hidden[:-1]), hidden] = 0.0
    duration = draw.integers(5, 15, count) * 1.0
    due = np.full(count, duration.sum() - 1)
    family = np.arange(count + 1, dtype=np.int32)
    return Jobs(duration, due, np.ones(count), family, np.ascontiguousarray(table[:, :-1])), table


def cost(jobs, sequence):
    clock = total = 0.0
    for before, job in zip((-1, *sequence), sequence, strict=False):
        clock += jobs.setups[jobs.family[before], job] + jobs.duration[job]
        total += jobs.penalty[job] * max(0.0, clock - jobs.due[job])
    return total


def as_cutters(jobs, table, free=0.0, fixed=0):
    count = len(jobs.due)
    return Cutters(
        backlog=Backlog(jobs.duration, jobs.due + free, jobs.penalty),
        earliest=np.zeros(count),
        eligible=np.ones((count, 1), bool),
        material=jobs.family[:-1].astype(np.int64) + 1,
        need=np.ones(count),
        stock=np.full(len(table) + 1, np.inf),
        family=np.arange(len(table) + 1),
        changeover=np.pad(table, (1, 0)),
        free=np.array([free]),
        last_material=jobs.family[-1:].astype(np.int64) + 1,
        preference=np.arange(1),
        hours=always(1),
        restock=1.0,
        fixed=fixed,
        published=False,
    )


def as_shop(jobs, table):
    columns = zip(jobs.duration, jobs.due, jobs.penalty, jobs.family, strict=False)
    orders = [
        {"order": f"o{number}", "due": due, "penalty": penalty, "steps": [{"on": {"M": time}, "family": f"f{family}"}]}
        for number, (time, due, penalty, family) in enumerate(columns)
    ]
    times = {f"f{a}": {f"f{b}": time for b, time in enumerate(row) if a != b} for a, row in enumerate(table)}
    machine = {"machines": ["M"], "changeovers": {"M": times}, "set_up_for": {"M": f"f{jobs.family[-1]}"}}
    return {"kind": "shop", "orders": orders} | machine


@pytest.mark.parametrize("seed", range(6))
def test_every_exchange_is_judged_by_its_true_rise(seed):
    jobs, _ = random_jobs(seed, count=7, families=4)
    sequence = np.random.default_rng(seed).permutation(7).tolist()
    moves = [Exchange(*cuts) for cuts in combinations_with_replacement(range(-1, 9), 4)]
    possible = [move for move in moves if is_possible(move, 7)]
    assert possible == [(a, b, c, d) for a, b, c, d in moves if 0 <= a < b <= c < d <= 7]
    for move in possible:
        a, b, c, d = move
        timeline = new_timeline(jobs)
        timeline.job[1:] = sequence
        retime(jobs, timeline, 0)
        after = sequence[:a] + sequence[c:d] + sequence[b:c] + sequence[a:b] + sequence[d:]
        rise = cost(jobs, after) - cost(jobs, sequence)
        assert judge(jobs, timeline, move, allowed=rise + 0.01)[0]
        assert not judge(jobs, timeline, move, allowed=rise - 0.01)[0]
        make(jobs, timeline, move)
        assert (timeline.job[1:].tolist(), timeline.cost[-1]) == (after, cost(jobs, after))


def test_likely_successors_are_the_other_jobs_with_least_setup():
    jobs, _ = random_jobs(0, count=30, families=12)
    for job, successors in enumerate(likely_successors(jobs, np.arange(30, dtype=np.int32)[::-1])):
        setups = jobs.setups[jobs.family[job]]
        others = sorted(setup for other, setup in enumerate(setups) if other != job)
        assert job not in successors
        assert setups[successors].tolist() == others[: len(successors)]


@pytest.mark.parametrize("count", range(2, 8))
def test_equals_brute_force(count):
    for seed in range(4):
        jobs, _ = random_jobs(seed, count, families=2 + seed)
        found = sequence_jobs(jobs, np.arange(count, dtype=np.int32), Effort(seed, rounds=3))
        assert cost(jobs, found) == min(cost(jobs, each) for each in permutations(range(count)))


@pytest.mark.parametrize("count", [40, 150, 700])
def test_the_rounds_fix_the_result_and_it_is_never_above_the_start(count):
    jobs, _ = random_jobs(count, count, families=9)
    start = np.arange(count, dtype=np.int32)
    effort = Effort(rounds=30, threads=2)
    found = sequence_jobs(jobs, start, effort)
    assert cost(jobs, found) < cost(jobs, start)
    assert (sequence_jobs(jobs, start, Effort(recorded=effort.spent)) == found).all()
    assert cost(jobs, sequence_jobs(jobs, found, Effort(seed=1, rounds=1))) <= cost(jobs, found)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_shop_and_a_cutter_find_a_hidden_sequence_without_changeovers(seed):
    jobs, table = planted_jobs(seed, count=50)
    cutters = as_cutters(jobs, table, free=7.0)
    assert timed(cutters, assign(cutters, "abc", Effort(seed, rounds=150))).cost == 1
    assert solve(as_shop(jobs, table), rounds=150)["objective"] == 1


@pytest.mark.parametrize("fixed", [0, 1, 3])
def test_fixed_orders_stay_in_front_and_the_rest_is_best_after_them(fixed):
    for seed in range(4):
        jobs, table = random_jobs(seed, count=fixed + 6, families=5)
        cutters = as_cutters(jobs, table, free=3.0, fixed=fixed)
        plan = timed(cutters, assign(cutters, "abc", Effort(seed, rounds=3)))
        assert plan.served[:fixed] == list(range(fixed))
        assert plan.cost == min(cost(jobs, (*range(fixed), *rest)) for rest in permutations(range(fixed, fixed + 6)))


@pytest.mark.parametrize(
    "hindrance",
    [
        {"earliest": np.array([0.0, 0.0, 5.0])},
        {"stock": np.zeros(4)},
        {"material": np.array([1, NO_MATERIAL, 2])},
        {"eligible": np.array([[True], [False], [True]])},
        {"changeover": np.zeros((4, 4))},
        {"fixed": 2},
    ],
)
def test_a_cutter_with_more_in_its_way_keeps_to_the_general_search(hindrance):
    cutters = as_cutters(*random_jobs(0, count=3, families=3))
    assert has_only_changeovers(cutters)
    assert not has_only_changeovers(cutters._replace(**hindrance))
