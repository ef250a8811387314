"""ABC1, ABC2, ABC3 and ours at equal time, on cases drawn by the recipe of Janardhanan, Li, Nielsen and Tang (2017).

    python -m benchmarks.balance_variants FOLDER [SECONDS]

FOLDER holds two-sided lines in the usual text format, named P*.txt. The four mixes of variability and incompatibility
take turns over the lines.
"""

import itertools
import random
import sys
from pathlib import Path
from statistics import mean, stdev

from abc_dispatcher import InputError, solve
from adapters.files.line_text import parse_two_sided

METHODS = ("abc1", "abc2", "abc3", "abc")
folder, seconds = Path(sys.argv[1]), float(sys.argv[2]) if sys.argv[2:] else 0.5
deviations = {method: [] for method in METHODS}
failures = dict.fromkeys(METHODS, 0)
mixes = itertools.cycle(itertools.product((1, 3), (0.1, 0.2)))
for path, (spread, unable) in zip(sorted(folder.glob("P*.txt")), mixes, strict=False):
    problem, draw = parse_two_sided(path.read_text()), random.Random(path.name)
    for task in problem["tasks"].values():
        base = int(task["times"]["w1"])
        others = {
            worker: draw.randint(1, spread * base) for worker in problem["workers"][1:] if draw.random() >= unable
        }
        task["times"] = {"w1": base, **others}
    cycles = {}
    for method in METHODS:
        try:
            cycles[method] = solve(problem, method=method, time_limit=seconds)["objective"]
        except InputError:
            failures[method] += 1
    if len(cycles) < len(METHODS):
        continue
    for method, cycle in cycles.items():
        deviations[method].append(100 * (cycle / min(cycles.values()) - 1))
print(f"{len(deviations['abc'])} cases that all methods balanced, at {seconds} s")
print("| method | above the best found | less ABC3, ± one standard error | no balance found |")
for method, values in deviations.items():
    differences = [value - other for value, other in zip(values, deviations["abc3"], strict=True)]
    error = stdev(differences) / len(values) ** 0.5
    print(f"| {method} | {mean(values):.1f}% | {mean(differences):+.1f} ± {error:.1f} | {failures[method]} |")
