"""What splitting gains on the made-up refrigerator shop: the mean of three seeds at 3 s each."""

import json
from pathlib import Path
from statistics import mean

from abc_dispatcher import solve

problem = json.loads((Path(__file__).parents[1] / "examples/refrigerator.json").read_text())
print("| split | makespan | flow-time | sub-batch-flow-time |\n| --- | --- | --- | --- |")
for split in ("none", "equal", "unequal"):
    results = [
        mean(
            solve({**problem, "split": split, "objective": goal}, time_limit=3, seed=seed)["objective"]
            for seed in range(3)
        )
        for goal in ("makespan", "flow-time", "sub-batch-flow-time")
    ]
    print(f"| {split} |", " | ".join(f"{result:,.0f}" for result in results), "|")
