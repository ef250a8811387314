"""Promised dates in the noisy job stream: how many are kept, how long they are, and how true the chances of lateness.

Each order is quoted, and then sent with its promise as `due`. The rival quotes a fixed multiple of the work and runs
EDD, with the least multiple that keeps as many dates on the same orders, found with hindsight.

    python -m benchmarks.promises --orders 600 --seeds 1 2 3
"""

import argparse
import heapq
import itertools
from dataclasses import dataclass, field

import numpy as np

from benchmarks.job_stream import MACHINES, Floor, Order, Stream, draw_orders
from dispatcher.cells.cell import Cell, Proposal
from dispatcher.cells.timetables import timetable_of
from dispatcher.engine import counted

_EARLY_ORDERS = 200
_DECISIONS_BETWEEN_LOOKS = 25
_CHANCE_BINS = [0.0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1.01]


def edd_share(orders: list[Order], multiple: float) -> float:
    """The share that is on time if each order is due so many times its stated work after it arrives."""
    dues = [order.arrival + multiple * sum(order.stated) for order in orders]
    events = [(order.arrival, number, 0) for number, order in enumerate(orders)]
    queues: list[list[tuple[float, int, int]]] = [[] for _ in MACHINES]
    idle = set(range(len(MACHINES)))
    on_time = 0
    while events:
        now, number, step = heapq.heappop(events)
        route = orders[number].machines
        if step:
            idle.add(route[step - 1])
        if step < len(route):
            heapq.heappush(queues[route[step]], (dues[number], number, step))
        else:
            on_time += now <= dues[number]
        for machine in [machine for machine in idle if queues[machine]]:
            _, chosen, its_step = heapq.heappop(queues[machine])
            idle.remove(machine)
            times = orders[chosen].real or orders[chosen].stated
            heapq.heappush(events, (now + times[its_step], chosen, its_step + 1))
    return on_time / len(orders)


def edd_lead_time(orders: list[Order], share: float) -> float:
    multiple = next(each for each in itertools.count(1.0, 0.05) if edd_share(orders, each) >= share)
    return multiple * float(np.mean([sum(order.stated) for order in orders]))


@dataclass
class Onlooker:
    """Decides as usual, and now and then notes the chances of the orders that are not yet due."""

    chances: list[tuple[str, float]] = field(default_factory=list)

    def decide(self, cell: Cell) -> Proposal:
        if cell.progress.decisions % _DECISIONS_BETWEEN_LOOKS == 0:
            orders = timetable_of(cell).orders
            self.chances += [(each.order, each.late_chance) for each in orders if each.due > cell.clock.now]
        return counted(cell)


def run(seed: int, count: int, taking: float, budget_ms: int) -> list[tuple[float, bool]]:
    """Prints one line, and returns each noted chance with whether its order was late."""
    orders = draw_orders(Stream(load=0.9, due_factor=3.0, noise=0.3, bias=0.2), seed, count)
    draws = np.random.default_rng(seed).random(count)
    takers = [order for order, draw in zip(orders, draws, strict=True) if draw < taking]
    onlooker = Onlooker()
    floor = Floor({"budget_ms": budget_ms}, onlooker.decide)
    ends = floor.play(orders, lambda quote: quote.promise, asking={order.name for order in takers})
    if takers:
        kept = np.array([ends[order.name] <= order.due for order in takers])
        lead = np.mean([order.due - order.arrival for order in takers])
        rival = edd_lead_time(orders, kept.mean())
        shares = f"{kept.mean():7.1%} {kept[:_EARLY_ORDERS].mean():10.1%}"
        print(f"{seed:4} {len(takers):8} {shares} {lead:9.0f} {rival:9.0f} {lead / rival:6.2f}", flush=True)
    is_late = {order.name: ends[order.name] > order.due for order in orders}
    return [(chance, is_late[name]) for name, chance in onlooker.chances]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--orders", type=int, default=600)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--budget-ms", type=int, default=10)
    parser.add_argument(
        "--taking", type=float, default=1.0, help="the share that asks; the rest is due at 3 x its work"
    )
    args = parser.parse_args()
    print(f"seed promises    kept  first {_EARLY_ORDERS} lead, min  EDD, min  ratio")
    runs = [run(seed, args.orders, args.taking, args.budget_ms) for seed in args.seeds]
    chance, late = np.array([each for noted in runs for each in noted], float).T
    print("\nchance of being late   forecasts  predicted  observed")
    for low, high in itertools.pairwise(_CHANCE_BINS):
        if (within := (low <= chance) & (chance < high)).any():
            figures = f"{within.sum():9} {chance[within].mean():10.1%} {late[within].mean():9.1%}"
            print(f"{low:12.0%} to {min(high, 1):4.0%}   {figures}")


if __name__ == "__main__":
    main()
