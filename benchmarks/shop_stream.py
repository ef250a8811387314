"""Weighted tardiness in a job shop that keeps getting orders, at a budget of 10 ms, with paired 95% intervals.

    python -m benchmarks.shop_stream [--runs 4] [--orders 600] [--first-seed 1000] [STREAM ...]

The standard streams are set against the best of the published rules. The others, which those rules' simulation cannot
play, are set against our planner without look-ahead. The first and the last tenth of the orders are not counted.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from adapters.jit.compiling import warm_up
from adapters.jit.kernel_cache import use_kernel_cache

use_kernel_cache()

from benchmarks.job_stream import Floor, Stream, draw_orders, mean_tardiness  # noqa: E402
from benchmarks.rival_rules import RIVALS, ends_under  # noqa: E402
from dispatcher.simulation.intervals import half_width  # noqa: E402
from dispatcher.simulation.shop_effort import ShopEffort  # noqa: E402

CREW = [f"w{number}" for number in range(8)]
AGAINST_RULES = {
    "85": Stream(load=0.85),
    "90": Stream(load=0.9),
    "95": Stream(load=0.95),
    "noisy": Stream(load=0.9, noise=0.3, bias=0.2),
}
AGAINST_THE_PLANNER = {
    "few": Stream(load=0.5),
    "loose": Stream(load=0.9, due_factor=3.5),
    "setups": Stream(load=0.75, due_factor=2, step=lambda random: {"setup": 20, "family": f"f{random.integers(3)}"}),
    "workers": Stream(load=0.72, cell={"workers": CREW, "groups": {"crew": CREW}}, step=lambda _: {"by": "crew"}),
    "shifts": Stream(load=0.42, due_factor=4, cell={"calendar": {"shifts": ["mon-fri 06:00-22:00"]}}),
}
STREAMS = AGAINST_RULES | AGAINST_THE_PLANNER
OURS = {"ours": {}, "the planner": {"look_ahead": False}}


def tardiness(name: str, policy: str, seed: int, count: int) -> float:
    stream = STREAMS[name]
    orders = draw_orders(stream, seed, count)
    if policy in RIVALS:
        ends = ends_under(RIVALS[policy], orders)
    else:
        ends = Floor(stream.cell | OURS[policy], ShopEffort().decide).play(orders)
    return mean_tardiness(orders[count // 10 : -count // 10], ends)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streams", nargs="*", default=list(AGAINST_RULES), help=", ".join(STREAMS))
    for option, default in {"--runs": 4, "--orders": 600, "--first-seed": 1000}.items():
        parser.add_argument(option, type=int, default=default)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    warm_up("shop", "abc", live=True)
    print("| stream | rival | its tardiness | ours | difference |\n" + "| --- " * 5 + "|")
    with ProcessPoolExecutor() as pool:
        runs = {
            name: {
                policy: [pool.submit(tardiness, name, policy, seed, arguments.orders) for seed in seeds]
                for policy in ("ours", *(RIVALS if name in AGAINST_RULES else ["the planner"]))
            }
            for name in arguments.streams
        }
        for name, by_policy in runs.items():
            results = {policy: [run.result() for run in its_runs] for policy, its_runs in by_policy.items()}
            ours = results.pop("ours")
            rival = min(results, key=lambda policy: fmean(results[policy]))
            base = fmean(results[rival])
            differences = [(mine - theirs) / (base or 1) for mine, theirs in zip(ours, results[rival], strict=True)]
            interval = f" ± {half_width(differences):.1%}" if len(seeds) > 1 else ""
            row = f"| {name} | {rival} | {base:,.0f} | {fmean(ours):,.0f} | {fmean(differences):+.1%}{interval} |"
            print(row, flush=True)
