import json
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispatcher.engine import configured
from dispatcher.registry import SETTINGS
from dispatcher.simulation.plant import play
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Release
from schemas.plant import Plant
from tests.support.bench import START, Bench, at, minutes, plant_of
from tests.support.processes import ROOT

LINE = """kind = "conwip"
machines = ["m1", "m2"]
budget_ms = 2
parts.A = { times = [2, 3], setup_to = { B = 10, C = 1 } }
parts.B = { times = [2, 3], setup_to = { A = 10, C = 10 } }
parts.C = { times = [2, 3], setup_to = { A = 1, B = 10 } }
"""
READY = "machine.ready", {"machine": "m1"}


def order(name, part, quantity=1, **fields):
    return "order.arrived", {"order": name, "part": part, "quantity": quantity, **fields}


def run_piece(bench, *events):
    """Releases a piece and finishes it."""
    (release,) = bench.batch([*events, READY])
    bench.send("job.finished", minutes(release.planned_end), release=release.release)
    return release


@pytest.mark.slow
@pytest.mark.parametrize(("cards", "makespan", "most"), [(4, 664, 4), ("auto", 628, 8), (1, 1510, 1)])
def test_the_papers_demand_played_live(cards, makespan, most):
    paper = json.loads((ROOT / "examples/paper-line.json").read_text())
    cell = {"kind": "conwip", "machines": paper["machines"], "parts": paper["parts"], "cards": cards}
    script = [Signal("c", "order.arrived", START, order(part, part, n)[1]) for part, n in paper["demand"].items()]
    seen, on_line, fullest = [], 0, 0
    play(Plant.parse({"cells": {"c": cell}}, SETTINGS), Scenario(), START, {"c": script}, watch=seen.append)
    ends = [each.at for each in seen if isinstance(each, Signal) and each.type == "job.finished"]
    for each in seen:
        on_line += isinstance(each, Release) - (isinstance(each, Signal) and each.type == "job.finished")
        fullest = max(fullest, on_line)
    assert (minutes(ends[-1]), fullest, len(ends)) == (makespan, most, 43)
    assert [each.planned_end for each in seen if isinstance(each, Release)] == ends


def test_a_piece_needs_a_card_and_the_first_machine():
    bench = Bench(LINE + "cards = 2")
    assert bench.batch([order("o", "A", 5), ("machine.ready", {"machine": "m2"})]) == []
    started = "job.started", {"machine": "m1"}
    cards = [
        release.card for events in ([READY], [started, READY], [started, READY]) for release in bench.batch(events)
    ]
    assert cards == [1, 2]
    assert [release.card for release in bench.send("job.finished", machine="m2")] == [1]
    assert bench.send("job.finished", release="c-2") == []


def test_the_line_drains_when_the_cards_fall():
    bench = Bench(LINE + "cards = 3")
    bench.batch([order("o", "A", 9), READY])
    for _ in range(3):
        bench.batch([("job.started", {"machine": "m1"}), READY])
    bench.step([configured(plant_of(f"[cells.c]\n{LINE}cards = 1"), "c")])
    assert [len(bench.send("job.finished", machine="m2")) for _ in range(3)] == [0, 0, 1]


def test_orders_of_a_part_share_a_run_and_each_piece_is_booked_to_its_order():
    bench = Bench(LINE + "cards = 1")
    bench.batch([order("a1", "A", 2), order("b", "B"), order("a2", "A")])
    assert [run_piece(bench).order for _ in range(4)] == ["a1", "a1", "a2", "b"]
    assert bench.plan.totals.finished == 3


def test_lateness_counts_before_makespan_even_if_it_splits_a_run():
    bench = Bench(LINE + "cards = 1")
    bench.batch([order("soon", "A", due=at(5)), order("bulk", "A", 9, due=at(900)), order("b", "B", due=at(20))])
    assert [run_piece(bench).order for _ in range(3)] == ["soon", "b", "bulk"]
    assert bench.plan.totals.late == 0


def test_equally_good_plans_do_not_flip():
    parts = "".join(f"parts.p{number} = {{ times = [3, 3] }}\n" for number in range(12))
    bench = Bench(f'kind = "conwip"\nmachines = ["m1", "m2"]\ncards = 2\nbudget_ms = 3\n{parts}')
    bench.batch([order(f"o{number}", f"p{number}") for number in range(12)])
    first = bench.plan.sequence
    assert [run_piece(bench).order for _ in range(12)] == first


@pytest.mark.parametrize("dated", [False, True])
def test_an_old_order_is_not_starved_by_new_ones(dated):
    bench = Bench(LINE + "cards = 1")
    run_piece(bench, order("first", "A"))
    released = [run_piece(bench, order("old", "B"), order("n", "A"))]
    for number in range(8):
        due = {"due": at(bench.now)} if dated else {}
        released.append(run_piece(bench, order(f"n{number}", "AC"[number % 2], **due)))
    (old,) = [release for release in released if release.order == "old"]
    assert "it has waited while 5 later orders went first" in old.reason


def test_ready_only_frees_the_card_at_the_next_ready():
    bench = Bench(LINE + 'cards = 1\nhandshake = "ready-only"')
    bench.batch([order("o", "A", 3)])
    assert [len(bench.batch([READY], 2 * step)) for step in range(4)] == [1, 1, 1, 0]


def test_an_unknown_part_or_too_many_pieces_is_refused():
    bench = Bench(LINE)
    bench.batch([order("o", "Z"), order("p", "A", 10**6)])
    assert [reason.split(":")[0] for reason in bench.refusals] == ["part", "quantity"]


EVENTS = st.one_of(
    st.builds(order, st.integers(0, 6), st.sampled_from("ABC"), st.integers(1, 3), due=st.sampled_from([None, at(20)])),
    st.just(READY),
    st.tuples(
        st.sampled_from(["job.started", "job.finished"]),
        st.one_of(st.just({"machine": "m1"}), st.integers(1, 8).map(lambda number: {"release": f"c-{number}"})),
    ),
)


@given(st.sampled_from(["1", "3", '"auto"']), st.lists(st.lists(EVENTS, min_size=1, max_size=4), max_size=25))
def test_under_any_events_cards_hold_and_each_piece_is_released_once(cards, batches):
    bench, ordered = Bench(f"{LINE}cards = {cards}"), {}

    def send(events):
        for name, fields in events:
            if name == "order.arrived":
                ordered.setdefault(str(fields["order"]), fields["quantity"])
        before = bench.cell.floor.release_ids.issued
        bench.batch(events, bench.now + 1)
        held = [job.release.card for job in bench.cell.floor.jobs.open.values()]
        assert len(set(held)) == len(held)
        assert bench.cell.floor.release_ids.issued == before or len(held) <= bench.plan.cards
        assert cards == '"auto"' or max(held, default=0) <= int(cards)

    for events in batches:
        send(events)
    for _ in range(sum(ordered.values()) + 1):
        send([*(("job.finished", {"release": release}) for release in bench.cell.floor.jobs.open), READY])
    releases = {release.release: release.order for release in bench.sent(Release)}
    assert Counter(releases.values()) == ordered
    assert (bench.cell.floor.jobs.open, bench.cell.floor.book.open) == ({}, {})
