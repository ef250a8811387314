"""The customers' weighted lateness in a made-up plant of three cells, with paired 95% intervals.

    python -m benchmarks.linked_plant [--report] [--only-linked] [--runs N] [--workers 1] [--cache FOLDER]

The same orders are planned by linked cells, by the same cells alone with fixed lead-time offsets, and as one shop.
Effort is counted, so the figures are the same on any machine. Planners are tuned on the seeds that run by default, and
never on those of --report.

The offsets are searched on the tuning seeds, one coordinate at a time. The best two are then run on the seeds in hand,
and the best of those is taken with hindsight. All runs but the linked ones are kept in the cache folder, by the
plant's source and the solver's version.
"""

import argparse
import hashlib
import json
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean

from adapters.jit.kernel_cache import use_kernel_cache

use_kernel_cache()

from benchmarks import linked_work as work  # noqa: E402
from benchmarks.linked_work import CELLS, TRANSFER, Offset, Run, draw_orders  # noqa: E402
from dispatcher.registry import SOLVER_VERSION  # noqa: E402
from dispatcher.simulation.intervals import half_width  # noqa: E402

ORDERS = 180
TUNING_SEEDS = range(1, 4)
REPORTING_SEEDS = range(1001, 1007)
TARGET = -0.15
FORMS = ("fixed", "product", "work")
FACTORS = (0.5, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0)
FINALISTS = 2

Ends = dict[str, float]


@dataclass(frozen=True)
class Cache:
    folder: Path

    def get(self, subject: tuple, work_out: Callable[[], Ends]) -> Ends:
        key = Path(work.__file__).read_text() + repr((SOLVER_VERSION, ORDERS, subject))
        path = self.folder / f"{hashlib.sha256(key.encode()).hexdigest()}.json"
        if not path.exists():
            text = json.dumps(work_out())
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=self.folder, delete=False) as file:
                file.write(text)
            Path(file.name).replace(path)
        return json.loads(path.read_text())


@dataclass(frozen=True)
class Offsets:
    """How the cells are run alone. The factors are those of `Offset`."""

    form: str = "work"
    for_shop: float = 1.5
    for_line: float = 1.5
    shop_in_advance: bool = True
    line_in_advance: bool = True

    def __str__(self) -> str:
        told = {True: "in advance", False: "when the pieces are there"}
        return (
            f'form "{self.form}", {self.for_shop:g} times the own time for the shop and {self.for_line:g} for the line;'
            f" the shop is told {told[self.shop_in_advance]}, and the line {told[self.line_in_advance]}"
        )

    def neighbours(self) -> Iterator["Offsets"]:
        yield replace(self, shop_in_advance=not self.shop_in_advance)
        yield replace(self, line_in_advance=not self.line_in_advance)
        yield from (replace(self, form=form) for form in FORMS if form != self.form)
        for name in ("for_shop", "for_line"):
            place = FACTORS.index(getattr(self, name))
            near = (factor for other, factor in enumerate(FACTORS) if abs(other - place) == 1)
            yield from (replace(self, **{name: factor}) for factor in near)


def ends_alone(cache: Cache, offsets: Offsets, seed: int) -> Ends:
    """No cell hears from a later one, so they are run one after another."""
    orders = draw_orders(seed, ORDERS)
    dues = {"line": {order.name: order.due for order in orders}}
    for cell, next_cell, factor in (("shop", "line", offsets.for_line), ("cutter", "shop", offsets.for_shop)):
        offset = Offset(offsets.form, factor)
        dues[cell] = {
            each.name: dues[next_cell][each.name] - TRANSFER - offset.minutes(each, next_cell) for each in orders
        }

    def run(cell: str, earlier_ends: Ends | None = None, expected_ends: Ends | None = None) -> Ends:
        given = (dues[cell], earlier_ends, expected_ends)
        return cache.get((seed, cell, given), partial(work.alone, cell, orders, *given))

    cut = run("cutter")
    made = run("shop", cut, dues["cutter"] if offsets.shop_in_advance else None)
    return run("line", made, dues["shop"] if offsets.line_in_advance else None)


def ends_as_one_shop(cache: Cache, seed: int) -> Ends:
    return cache.get((seed, "one shop"), lambda: work.as_one_shop(draw_orders(seed, ORDERS)).ends["plant"])


def run_linked(seed: int) -> Run:
    return work.linked(draw_orders(seed, ORDERS))


def lateness(seeds: Sequence[int], runs: Sequence[Ends]) -> list[float]:
    return [work.weighted_lateness(draw_orders(seed, ORDERS), ends) for seed, ends in zip(seeds, runs, strict=True)]


def best_offsets(pool: Executor, cache: Cache, seeds: Sequence[int]) -> Offsets:
    def cost(offsets: Offsets, on: Sequence[int]) -> float:
        mean = fmean(lateness(on, list(pool.map(partial(ends_alone, cache, offsets), on))))
        print(f"{mean:7.1f} on seeds {on[0]} to {on[-1]}: {offsets}", file=sys.stderr, flush=True)
        return mean

    costs = {Offsets(): cost(Offsets(), TUNING_SEEDS)}
    while untried := [each for each in min(costs, key=costs.get).neighbours() if each not in costs]:
        costs[untried[0]] = cost(untried[0], TUNING_SEEDS)
    return min(sorted(costs, key=costs.get)[:FINALISTS], key=lambda offsets: cost(offsets, seeds))


def load(run: Run, cell: str) -> float:
    """The share of the time from the cell's first start to its last finish in which its machines worked."""
    span = max(run.ends[cell].values()) - min(run.starts[cell].values())
    return fmean(run.busy[machine] for machine in CELLS[cell]["machines"]) / span


def difference(ours: Sequence[float], theirs: Sequence[float]) -> str:
    differences = [mine - other for mine, other in zip(ours, theirs, strict=True)]
    base = fmean(theirs)
    if (interval := half_width(differences)) is None:
        return f"{fmean(differences):+.1f}, or {fmean(differences) / base:+.1%}"
    return f"{fmean(differences):+.1f} ± {interval:.1f}, or {fmean(differences) / base:+.1%} ± {interval / base:.1%}"


def print_table(seeds: Sequence[int], arms: dict[str, list[Ends]]) -> None:
    print("| planned | weighted lateness | late orders | linked against it | by seed |\n" + "| --- " * 5 + "|")
    ours = lateness(seeds, arms["linked"])
    for name, runs in arms.items():
        values = lateness(seeds, runs)
        pairs = zip(seeds, runs, strict=True)
        late = fmean(ends[order.name] > order.due for seed, ends in pairs for order in draw_orders(seed, ORDERS))
        against = "" if name == "linked" else difference(ours, values)
        print(f"| {name} | {fmean(values):.1f} | {late:.0%} | {against} | {' '.join(f'{v:.0f}' for v in values)} |")
    if "alone" in arms:
        met = fmean(ours) <= (1 + TARGET) * fmean(lateness(seeds, arms["alone"]))
        print(f"The target of {TARGET:.0%} against the cells alone is {'met' if met else 'not met'} in the mean.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--report", action="store_true", help="use the reporting seeds")
    parser.add_argument("--only-linked", action="store_true")
    parser.add_argument("--runs", type=int, help="use only the first so many seeds")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "linked-plant-runs"))
    arguments = parser.parse_args()
    seeds = (REPORTING_SEEDS if arguments.report else TUNING_SEEDS)[: arguments.runs]
    cache = Cache(arguments.cache)
    with ProcessPoolExecutor(arguments.workers) as pool:
        linked = list(pool.map(run_linked, seeds))
        arms = {"linked": [run.ends["line"] for run in linked]}
        if not arguments.only_linked:
            offsets = best_offsets(pool, cache, seeds)
            print(f"The best offsets: {offsets}.")
            arms["alone"] = list(pool.map(partial(ends_alone, cache, offsets), seeds))
            arms["one shop"] = list(pool.map(partial(ends_as_one_shop, cache), seeds))
    loads = ", ".join(f"{cell} {fmean(load(run, cell) for run in linked):.1%}" for cell in CELLS)
    notices = fmean(run.notices for run in linked) / ORDERS
    print(f"{len(seeds)} runs of {ORDERS} made-up orders. Measured load: {loads}. Notices for an order: {notices:.1f}.")
    print_table(seeds, arms)
