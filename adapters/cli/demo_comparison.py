"""The end of the demo: the same day again, under the dispatcher's search and under two simple rules."""

from collections.abc import Mapping

from adapters.cli.console import progress, table
from adapters.cli.demo_day import DESK
from dispatcher.simulation.plant import play
from dispatcher.simulation.signals import Scenario, Signal
from dispatcher.simulation.ways import Scripts, linked_groups
from schemas.messages import Message, Plan, Totals
from schemas.plant import Plant

_OURS = "Bee colony (the dispatcher's search)"
_POLICIES = {_OURS: "abc", "Due date order (EDD)": "edd", "First come, first served (FCFS)": "fcfs"}


def print_comparison(plant: Plant, scenario: Scenario, start: float, scripts: Scripts) -> None:
    linked = next((group for group in linked_groups(plant.plant, plant.cells, scripts) if DESK in group), None)
    if linked is None:
        return
    plant = plant.model_copy(update={"cells": {name: plant.cells[name] for name in linked}})
    scripts = {name: scripts[name] for name in linked}
    print("\nWould a simple rule have done as well? The same orders and troubles are now played again", flush=True)
    print("three times, each until the last order is finished.\n", flush=True)
    results: dict[str, Totals] = {}
    with progress("Comparing") as report:
        for label, method in _POLICIES.items():
            report(len(results), len(_POLICIES))
            results[label] = _customers_totals(plant.with_method(method), scenario, start, scripts)
    table(
        ["Who chooses the next job", "Orders", "Late", "Cost of lateness", f"Mean lead time ({plant.plant.time_unit})"],
        [
            [label, each.finished, each.late, f"{each.penalty:,.0f}", f"{each.flow_time / (each.finished or 1):,.0f}"]
            for label, each in results.items()
        ],
    )
    print("\nEach order has a cost for every minute that it is late, and the search tries to keep the sum low.")
    print(_verdict(results))
    print("This is one made-up day, and a replay can differ from the live run. --seed 2 gives another day.")


def _verdict(results: Mapping[str, Totals]) -> str:
    ours = round(results[_OURS].penalty)
    best_rule = min(round(totals.penalty) for label, totals in results.items() if label != _OURS)
    if ours < best_rule:
        return f"Here lateness cost {1 - ours / best_rule:.0%} less with the search than with the better rule."
    if ours == best_rule:
        return "Here a simple rule did just as well as the search."
    return f"Here a simple rule did better than the search: lateness cost {best_rule:,} against {ours:,}."


def _customers_totals(plant: Plant, scenario: Scenario, start: float, scripts: Scripts) -> Totals:
    totals = Totals()

    def watch(seen: Signal | Message) -> None:
        nonlocal totals
        if isinstance(seen, Plan) and seen.cell == DESK and seen.totals:
            totals = seen.totals

    play(plant, scenario, start, scripts, watch=watch)
    return totals
