"""Repeats the experiment of Table 1 in Jardzioch and Bulwan (2013) on fresh orders: mean profit of each method."""

import random
from statistics import mean

from abc_dispatcher import solve

METHODS = ("abc", "paper", "atc", "edd", "fcfs")
BACKLOGS = 40


def backlog(size, seed):
    draw = random.Random(f"{size} {seed}")
    spans = {"duration": (3, 14), "due": (7, 30), "revenue": (25, 80)}
    orders = [
        {
            "order": number,
            "penalty": draw.randint(1, 9) / 10,
            **{key: draw.randint(*span) for key, span in spans.items()},
        }
        for number in range(size)
    ]
    return {"kind": "priority", "orders": orders}


print("| orders |", " | ".join(METHODS), "|\n" + "| --- " * (len(METHODS) + 1) + "|")
for size in (7, 8, 10, 15, 20):
    problems = [backlog(size, seed) for seed in range(BACKLOGS)]
    profits = [
        mean(solve(each, method=method, time_limit=0.05)["objective"] for each in problems) for method in METHODS
    ]
    print(f"| {size} |", " | ".join(f"{profit:.1f}" for profit in profits), "|")
