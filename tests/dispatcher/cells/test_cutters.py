"""Several cutters, eligibility and changeovers."""

import itertools
import random

import pytest

from schemas.errors import InputError
from tests.dispatcher.cells.test_real_floor import blocked, order
from tests.dispatcher.cells.test_shop import ready
from tests.support.bench import Bench, at, minutes

TWO = 'kind = "priority"\nmachines = ["jet", "laser"]\nbudget_ms = 8\n'


def test_each_ready_cutter_gets_an_order_that_it_may_cut():
    releases = Bench(TWO).batch([order("a", 10, machines=["laser"]), order("b", 11), *ready("jet", "laser")])
    assert {(release.order, release.machine) for release in releases} == {("a", "laser"), ("b", "jet")}


def test_an_order_whose_only_machine_is_down_is_blocked_and_the_others_go_on():
    bench = Bench(TWO)
    releases = bench.batch(
        [("machine.down", {"machine": "laser"}), order("a", machines=["laser"]), order("b"), *ready("jet")]
    )
    assert ([release.order for release in releases], blocked(bench)) == (["b"], {"a": "machine laser is down"})


def test_the_most_urgent_order_is_not_left_to_a_cutter_that_never_reports():
    assert Bench(TWO).batch([order("a", 40), order("urgent", 10), *ready("laser")])[0].order == "urgent"


def test_materials_are_grouped_to_spare_changeovers():
    bench = Bench('kind = "priority"\nmachines = ["jet"]\nchangeover = 30\nchangeover_to.brass.steel = 5')
    bench.batch([order(f"{material}{number}", 900, material) for number in range(3) for material in ("steel", "brass")])
    assert [name[:5] for name in bench.plan.sequence] == ["brass"] * 3 + ["steel"] * 3
    assert minutes(bench.plan.jobs[-1].end) == 65


@pytest.mark.parametrize("seed", range(12))
def test_equals_brute_force(seed):
    draw, machines = random.Random(seed), ["jet", "laser"]
    orders = [
        {
            "duration": draw.randint(2, 15),
            "due": draw.randint(5, 30),
            "penalty": draw.randint(1, 9),
            "material": draw.choice(["steel", "brass"]),
            "machines": draw.sample(machines, draw.randint(1, 2)),
            "earliest": draw.choice([0, 0, 9]),
        }
        for _ in range(5)
    ]

    def penalty(sequence, choice):
        free, last, total = dict.fromkeys(machines, 0), {}, 0
        for each, machine in zip(sequence, choice, strict=True):
            changeover = 4 * (last.get(machine, each["material"]) != each["material"])
            free[machine] = max(free[machine], each["earliest"]) + changeover + each["duration"]
            last[machine] = each["material"]
            total += each["penalty"] * max(0, free[machine] - each["due"])
        return total

    least = min(
        penalty(sequence, choice)
        for sequence in itertools.permutations(orders)
        for choice in itertools.product(*(each["machines"] for each in sequence))
    )
    bench = Bench(TWO + "changeover = 4")
    events = [order(number, **each, earliest_start=at(each["earliest"])) for number, each in enumerate(orders)]
    bench.batch([*events, *ready(*machines)])
    assert bench.plan.expected_penalty == pytest.approx(least)


@pytest.mark.parametrize(
    "table",
    [
        "changeover = 20",
        "changeover_to = { steel.brass = 20, brass.steel = 5 }",
        "changeover_to = { steel.brass = 1, brass.steel = 5 }\nchangeovers.jet.steel.brass = 20",
    ],
)
def test_a_cutter_starts_with_what_it_is_set_up_for_and_says_so(table):
    bench = Bench(f'kind = "priority"\nmachines = ["jet"]\nset_up_for.jet = "steel"\n{table}')
    bench.send("order.arrived", order="B", duration=10, due=at(100), material="brass")
    bench.send("order.arrived", order="S", duration=10, due=at(200), material="steel")
    assert [(job.order, job.setup) for job in bench.plan.jobs] == [("S", None), ("B", 20)]
    (release,) = bench.send("machine.ready", machine="jet")
    assert "it saves a changeover, which order B would need" in release.reason


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("changeovers.a.steel.brass = 20", "from 'steel' to 'brass' takes 20 on a and 0 on b"),
        ("changeovers.z.steel.brass = 20", "unknown machine 'z'"),
        ('set_up_for.a = "steel"', "has no changeovers"),
    ],
)
def test_changeovers_that_a_priority_cell_cannot_keep_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Bench(f'kind = "priority"\nmachines = ["a", "b"]\n{settings}')
