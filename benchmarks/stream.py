"""Penalties on a live stream at one cutter, against the best of ATC with k = 1, 1.5, 2 and 3.

    python -m benchmarks.stream [RUNS] [FIRST_SEED]

Each run is 500 orders: Poisson arrivals, duration 3-14, penalty 0.1-0.9, due 0-80 after the earliest finish.
"""

import sys

from adapters.studies.comparing import Study, compare
from adapters.studies.what_ifs import what_ifs
from dispatcher.registry import SETTINGS
from dispatcher.simulation.signals import Scenario
from schemas.plant import Plant

OURS = {"50 ms": "budget_ms = 50", "10 ms": "budget_ms = 10", "no look-ahead": "look_ahead = false, budget_ms = 10"}

if __name__ == "__main__":
    runs, seed = int(sys.argv[1]) if sys.argv[1:] else 12, int(sys.argv[2]) if sys.argv[2:] else 1000
    plant = Plant.parse({"cells": {"c": {"kind": "priority", "machines": ["m"], "method": "atc"}}}, SETTINGS)
    changes = [*(f"atc_k = {k}" for k in (1, 1.5, 3)), *(f'method = "abc", {setting}' for setting in OURS.values())]
    variants = list(what_ifs(plant, (), (), (), [f"cells.c = {{ {change} }}" for change in changes]))
    print("| load | best ATC |", " | ".join(OURS), "|\n" + "| --- " * (len(OURS) + 2) + "|")
    for load in (0.85, 0.9, 0.95):
        results = compare(Study(plant, Scenario(seed, orders=500, backlog=1, load=load), runs, ["atc"], variants))
        penalties = [result.figures["penalties"].mean for result in results]
        best = min(penalties[:4])
        print(f"| {load:.0%} | {best:,.0f} |", " | ".join(f"{ours / best - 1:+.1%}" for ours in penalties[4:]), "|")
