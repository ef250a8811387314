"""A made-up plant of a cutter, a shop and a line, its customers' orders, and three ways to plan them.

Times are in minutes, and jobs take their stated times. There are no setups, so the load is the same under any plan.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product as combinations
from statistics import fmean

import numpy as np

from dispatcher.cells.cell import Cell, Proposal
from dispatcher.engine import counted
from dispatcher.registry import SETTINGS
from dispatcher.simulation.plant import play
from dispatcher.simulation.shop_effort import ShopEffort
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Message, Notice, Release
from schemas.plant import Plant

# A Monday, at 06:00 UTC.
START = 1_772_431_200.0
LOAD = 0.9
TRANSFER = 10
WAY = ("cutter", "shop", "line")
STATIONS = ("fit", "wire", "test")
QUANTITIES = (1, 2, 3)
# A customer allows from this to that multiple of the time that the order would take in an empty plant.
ALLOWANCE = (1.3, 2.7)
EFFORT = {"budget_ms": 3, "colonies": 1, "learn_times": False}
# A cell that was told of an order in advance expects pieces that are overdue in this many minutes.
_PUT_OFF = 30


@dataclass(frozen=True)
class Product:
    """The times for one piece. Over the six products, every machine of the plant gets 60."""

    cutting: int
    route: dict[str, int]
    line: tuple[int, int, int]


PRODUCTS = {
    "bracket": Product(4, {"bend": 12, "drill": 10}, (6, 5, 7)),
    "panel": Product(16, {"bend": 20, "grind": 8}, (7, 8, 6)),
    "frame": Product(8, {"drill": 14, "weld": 26, "grind": 18}, (12, 10, 13)),
    "door": Product(12, {"bend": 10, "weld": 14, "drill": 16}, (9, 12, 10)),
    "tray": Product(14, {"grind": 20, "drill": 20}, (10, 9, 8)),
    "cabinet": Product(6, {"weld": 20, "bend": 18, "grind": 14}, (16, 16, 16)),
}
CELLS = {
    "cutter": {"kind": "priority", "machines": ["jet"], **EFFORT},
    "shop": {
        "kind": "shop",
        "machines": ["bend", "drill", "weld", "grind"],
        "parts": {name: {"route": [{on: time} for on, time in each.route.items()]} for name, each in PRODUCTS.items()},
        **EFFORT,
    },
    "line": {
        "kind": "conwip",
        "machines": list(STATIONS),
        "cards": 6,
        "parts": {name: {"times": list(each.line)} for name, each in PRODUCTS.items()},
        "budget_ms": EFFORT["budget_ms"],
        "colonies": EFFORT["colonies"],
    },
}


def own_time(cell: str, product: str, quantity: float) -> float:
    """How long an order takes in a cell that has nothing else to do."""
    times = PRODUCTS[product]
    if cell == "line":
        return sum(times.line) + (quantity - 1) * max(times.line)
    return quantity * (times.cutting if cell == "cutter" else sum(times.route.values()))


@dataclass(frozen=True)
class Order:
    name: str
    arrival: float
    due: float
    weight: int
    product: str
    quantity: int

    def sent_to(self, cell: str, at: float, due: float, **further: object) -> Signal:
        work = {"part": self.product, "quantity": self.quantity}
        if cell == "cutter":
            work = {"duration": own_time(cell, self.product, self.quantity)}
        fields = {"order": self.name, "due": _instant(due), "penalty": self.weight, **work, **further}
        return Signal(cell, "order.arrived", _instant(at), fields)


@cache
def draw_orders(seed: int, count: int) -> tuple[Order, ...]:
    """Poisson arrivals, given their number. Products and quantities come from a shuffled deck, which fixes the load."""
    random = np.random.default_rng(seed)
    kinds = list(combinations(PRODUCTS, QUANTITIES))
    deck = [kinds[card % len(kinds)] for card in random.permutation(count)]
    span = sum(own_time("cutter", *card) for card in deck) / LOAD
    arrivals = np.sort(random.uniform(0, span, count)).round(2).tolist()
    orders = []
    for number, (arrival, card) in enumerate(zip(arrivals, deck, strict=True)):
        alone = sum(own_time(cell, *card) for cell in WAY) + 2 * TRANSFER
        due = round(arrival + alone * random.uniform(*ALLOWANCE), 2)
        orders.append(Order(f"o{number}", arrival, due, int(random.choice([1, 2, 4], p=[0.2, 0.6, 0.2])), *card))
    return tuple(orders)


@dataclass(frozen=True)
class Run:
    """By cell and order, the first start and the last finish. By machine, the minutes of work."""

    starts: dict[str, dict[str, float]]
    ends: dict[str, dict[str, float]]
    busy: dict[str, float]
    notices: int


class _Observer:
    """Writes down what the floor does, and takes no cell's word for it."""

    def __init__(self, cells: list[str]) -> None:
        self.starts: dict[str, dict[str, float]] = {cell: {} for cell in cells}
        self.ends: dict[str, dict[str, float]] = {cell: {} for cell in cells}
        self.busy: Counter[str] = Counter()
        self.notices = 0
        self._releases: dict[tuple[str, object], Release] = {}

    def watch(self, seen: Signal | Message) -> None:
        if isinstance(seen, Release):
            self._releases[seen.cell, seen.release] = seen
        elif isinstance(seen, Notice):
            self.notices += 1
        elif isinstance(seen, Signal) and seen.type.startswith("job."):
            release = self._releases[seen.cell, seen.fields["release"]]
            minute = round((seen.at - START) / 60, 3)
            if seen.type == "job.started":
                self.starts[seen.cell].setdefault(release.order, minute)
                return
            self.ends[seen.cell][release.order] = minute
            if seen.cell == "line":
                self.busy.update(dict(zip(STATIONS, PRODUCTS[release.part].line, strict=True)))
            else:
                self.busy[release.machine] += release.duration


def _play(cells: dict[str, dict], script: list[Signal]) -> Run:
    plant = Plant.parse({"plant": {"clock": "events"}, "cells": cells}, SETTINGS)
    shop_effort = ShopEffort()

    def decide(cell: Cell) -> Proposal | None:
        proposal = shop_effort.decide(cell) if cell.settings.kind == "shop" else counted(cell)
        assert not (proposal and proposal.decision.fallback), proposal.decision.fallback
        return proposal

    script = sorted(script, key=lambda signal: signal.at)
    scripts = {cell: [signal for signal in script if signal.cell == cell] for cell in cells}
    seen = _Observer(list(cells))
    ended = play(plant, Scenario(), START, scripts, decide, seen.watch)
    assert not any(cell.open_orders() for cell in ended.values()), "the plant has stalled"
    return Run(seen.starts, seen.ends, dict(seen.busy), seen.notices)


def _instant(minute: float) -> float:
    return round(START + 60 * minute, 3)


def _require_pieces(starts: dict[str, float], earlier_ends: dict[str, float]) -> None:
    early = [order for order, end in earlier_ends.items() if starts[order] < end + TRANSFER - 0.01]
    assert not early, f"started before their pieces were there: {early}"


def linked(orders: tuple[Order, ...]) -> Run:
    """Only the line's order costs anything when it is late. The other cells learn their urgency from it."""
    script = []
    for order in orders:
        after = {cell: [{"cell": cell, "order": order.name, "transfer": TRANSFER}] for cell in WAY}
        script += [
            order.sent_to("cutter", order.arrival, order.due, penalty=0),
            order.sent_to("shop", order.arrival, order.due, penalty=0, after=after["cutter"]),
            order.sent_to("line", order.arrival, order.due, after=after["shop"]),
        ]
    run = _play(CELLS, script)
    _require_pieces(run.starts["shop"], run.ends["cutter"])
    _require_pieces(run.starts["line"], run.ends["shop"])
    return run


@dataclass(frozen=True)
class Offset:
    """How long before its due date in the next cell an order is due in this one, beside the transfer.

    It is `factor` times the own time in the next cell: that of the mean order for the form "fixed", of the product's
    mean order for "product", and of the order itself for "work".
    """

    form: str
    factor: float

    def minutes(self, order: Order, next_cell: str) -> float:
        products = PRODUCTS if self.form == "fixed" else [order.product]
        quantities = [order.quantity] if self.form == "work" else QUANTITIES
        return self.factor * fmean(own_time(next_cell, *card) for card in combinations(products, quantities))


def alone(
    cell: str,
    orders: tuple[Order, ...],
    dues: dict[str, float],
    earlier_ends: dict[str, float] | None = None,
    expected_ends: dict[str, float] | None = None,
) -> dict[str, float]:
    """The ends in a cell that plans by itself, with the customers' weights.

    It is told of an order when the pieces are there, or with `expected_ends` as soon as the customer has ordered.
    """
    script = []
    for order in orders:
        there = order.arrival if earlier_ends is None else earlier_ends[order.name] + TRANSFER
        if expected_ends is None:
            script.append(order.sent_to(cell, there, dues[order.name]))
        else:
            script += _told_in_advance(cell, order, dues[order.name], expected_ends[order.name] + TRANSFER, there)
    run = _play({cell: CELLS[cell]}, script)
    _require_pieces(run.starts[cell], earlier_ends or {})
    return run.ends[cell]


def _told_in_advance(cell: str, order: Order, due: float, expected: float, there: float) -> Iterator[Signal]:
    def may_start(minute: float, told: float) -> Signal:
        return Signal(cell, "order.changed", _instant(told), {"order": order.name, "earliest_start": _instant(minute)})

    expected = max(expected, order.arrival + TRANSFER)
    yield order.sent_to(cell, order.arrival, due, earliest_start=_instant(expected))
    while expected < there:
        yield may_start(expected + _PUT_OFF, told=expected - 0.01)
        expected += _PUT_OFF
    yield may_start(there, told=there)


def as_one_shop(orders: tuple[Order, ...]) -> Run:
    """Each piece passes the line's stations by itself, as on the line, but needs no card and may overtake."""
    script = []
    for order in orders:
        times = PRODUCTS[order.product]
        steps = [{"on": "jet", "time": times.cutting * order.quantity}, {"wait": TRANSFER}]
        steps += [{"on": machine, "time": time * order.quantity} for machine, time in times.route.items()]
        steps.append({"name": "to-line", "wait": TRANSFER})
        for _ in range(order.quantity):
            piece = [{"on": station, "time": time} for station, time in zip(STATIONS, times.line, strict=True)]
            steps += [piece[0] | {"after": ["to-line"]}, *piece[1:]]
        fields = {"order": order.name, "due": _instant(order.due), "penalty": order.weight, "steps": steps}
        script.append(Signal("plant", "order.arrived", _instant(order.arrival), fields))
    machines = [machine for cell in CELLS.values() for machine in cell["machines"]]
    # It gets the effort of all three cells.
    effort = EFFORT | {"budget_ms": len(WAY) * EFFORT["budget_ms"]}
    return _play({"plant": {"kind": "shop", "machines": machines, **effort}}, script)


def weighted_lateness(orders: tuple[Order, ...], ends: dict[str, float]) -> float:
    """The mean over the orders of weight times minutes late. To be early earns nothing."""
    return fmean(order.weight * max(0.0, ends[order.name] - order.due) for order in orders)
