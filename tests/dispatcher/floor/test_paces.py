import math
import random

import pytest

from dispatcher.floor.pace_fitting import MOST_JOBS, timed_job
from dispatcher.floor.paces import Paces
from dispatcher.floor.saving import restore, save


def teach(paces, ratios, family=None):
    for number, ratio in enumerate(ratios):
        stated = 60.0 * (5 + number * 7 % 40)
        paces.learn("m", timed_job(f"r{number}", family, stated, stated * ratio))
    return paces


def taught(ratios):
    return teach(Paces(in_use=True), ratios)


def noisy(pace, spread, count, seed):
    chance = random.Random(seed)
    return [pace * math.exp(chance.gauss(-(spread**2) / 2, spread)) for _ in range(count)]


def test_stated_times_that_hold_leave_nothing_to_apply():
    paces = taught([1.0, 1.01, 0.995] * 20)
    assert (paces.table, paces.spread("m")) == ({}, 0)


def test_the_pace_is_the_mean_and_not_the_median():
    fits = [taught(noisy(1.3, 0.5, MOST_JOBS, seed)) for seed in range(12)]
    # The median is 1.15.
    assert sum(each.pace("m", None) for each in fits) / 12 == pytest.approx(1.3, abs=0.04)
    assert sum(each.spread("m") for each in fits) / 12 == pytest.approx(0.5, abs=0.03)


def test_few_jobs_are_drawn_towards_the_stated_times():
    assert taught([1.2] * 4).pace("m", None) == 1
    assert 1 < taught([1.2] * 5).pace("m", None) < 1.18
    assert taught([1.2] * 30).pace("m", None) == 1.2
    assert taught([0.6, 1.5, 1.0, 1.4, 0.8, 1.1]).pace("m", None) == 1


def test_forgotten_buttons_are_left_out():
    paces = taught([1.0, 1.0, 1.0, 3.0, 1.0, 1.0, 0.2] * 5)
    assert paces.table == {}
    assert paces.fit_of("m").overall.outliers == 10


def test_a_rare_family_gets_its_own_pace_once_it_has_enough_jobs():
    paces = Paces(in_use=True)
    for round_ in range(10):
        teach(teach(paces, [1.0] * 7, "steel"), [2.0], "titanium")
        assert paces.pace("m", "titanium") == (1 if round_ < 5 else pytest.approx(2, abs=0.02))
    assert (paces.pace("m", "steel"), paces.spread("m")) == (1, 0)
    assert 1 < paces.pace("m", "brass") < 1.3


def test_families_that_differ_only_by_chance_share_the_pace():
    paces = Paces(in_use=True)
    for number, ratio in enumerate(noisy(1.3, 0.3, MOST_JOBS, seed=1)):
        teach(paces, [ratio], f"family {number % 10}")
    assert len(paces.table) <= 3


def test_a_sudden_change_is_followed_after_a_run():
    paces = teach(taught([1.0] * 150), [1.8] * 7)
    assert paces.pace("m", None) == 1
    assert teach(paces, [1.8]).pace("m", None) == pytest.approx(1.8, abs=0.02)


def test_a_change_in_one_family_leaves_the_others():
    paces = teach(teach(Paces(in_use=True), [1.5] * 30, "steel"), [1.0] * 30 + [0.5] * 8, "brass")
    assert [paces.pace("m", family) for family in ("steel", "brass")] == pytest.approx([1.5, 0.5], abs=0.02)


def test_slow_drift_is_followed_in_bounded_memory():
    paces = taught([ratio * (1 + number / 1000) for number, ratio in enumerate(noisy(1, 0.2, 500, seed=2))])
    assert paces.pace("m", None) == pytest.approx(1.45, abs=0.06)
    assert len(paces.timed_jobs["m"]) <= MOST_JOBS


def test_it_is_saved_whether_or_not_it_is_in_use():
    paces = teach(Paces(in_use=False), noisy(1.4, 0.2, 30, seed=3))
    assert (paces.pace("m", None), paces.spread("m")) == (1, 0)
    assert restore(Paces, save(paces), in_use=True).pace("m", None) == paces.fit_of("m").overall.pace > 1.2
