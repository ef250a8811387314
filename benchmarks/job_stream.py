"""The dynamic job shop of Mei, Nguyen and Zhang, and a floor that plays its made-up orders through the engine.

Ten machines get Poisson arrivals. An order has 2 to 10 steps on different machines, each of 1 to 99 minutes. Its
penalty is 1, 2 or 4, for 20%, 60% and 20% of the orders, and it is due a fixed multiple of its work after it arrives.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dispatcher.engine import Decide, Engine, Entry, configured, counted, event_json
from dispatcher.registry import SETTINGS
from schemas.messages import Message, Quote, Release
from schemas.plant import Plant

MACHINES = [f"m{number}" for number in range(10)]
# A Monday, at 06:00 UTC.
START = 1_772_431_200.0
_MEAN_WORK = 6 * 50


@dataclass(frozen=True)
class Stream:
    load: float = 0.9
    due_factor: float = 1.5
    # The standard deviations of the logarithm of real over stated time: for each job, and for each machine.
    noise: float = 0.0
    bias: float = 0.0
    # Further keys of the cell, and a function that gives further keys of a step. With any, jobs end as planned.
    cell: dict = field(default_factory=dict)
    step: Callable[[np.random.Generator], dict] | None = None


@dataclass
class Order:
    """Times are in minutes from the start."""

    name: str
    arrival: float
    due: float
    penalty: int
    machines: list[int]
    stated: list[int]
    real: list[float] | None
    further: list[dict]

    def as_sent(self) -> dict:
        steps = zip(self.machines, self.stated, self.further, strict=True)
        return {
            "order": self.name,
            "penalty": self.penalty,
            "steps": [{"on": MACHINES[machine], "time": time, **further} for machine, time, further in steps],
        }


def draw_orders(stream: Stream, seed: int, count: int) -> list[Order]:
    """The load is that of the slowest machine."""
    random = np.random.default_rng(seed)
    slowness = random.lognormal(0, stream.bias, len(MACHINES))
    gaps = random.exponential(_MEAN_WORK / len(MACHINES) * slowness.max() / stream.load, count)
    orders = []
    for number, arrival in enumerate(gaps.cumsum().round(2).tolist()):
        machines = random.permutation(len(MACHINES))[: random.integers(2, 11)]
        stated = random.integers(1, 100, len(machines))
        luck = random.lognormal(-(stream.noise**2) / 2, stream.noise, len(machines))
        orders.append(
            Order(
                name=f"o{number}",
                arrival=arrival,
                due=round(arrival + stream.due_factor * int(stated.sum()), 2),
                penalty=int(random.choice([1, 2, 4], p=[0.2, 0.6, 0.2])),
                machines=machines.tolist(),
                stated=stated.tolist(),
                real=None if stream.cell or stream.step else (stated * slowness[machines] * luck).round(2).tolist(),
                further=[stream.step(random) if stream.step else {} for _ in machines],
            )
        )
    return orders


def mean_tardiness(orders: list[Order], ends: dict[str, float]) -> float:
    return float(np.mean([order.penalty * max(0.0, ends[order.name] - order.due) for order in orders]))


class Floor:
    """Machines that start each job as it is released, and ask for the next as they finish."""

    def __init__(self, settings: dict, decide: Decide = counted) -> None:
        cell = {"kind": "shop", "machines": MACHINES, "budget_ms": 10, **settings}
        self.plant = Plant.parse({"plant": {"clock": "events"}, "cells": {"shop": cell}}, SETTINGS)
        self.engine = Engine("shop")
        self.engine.apply(configured(self.plant, "shop"), START)
        self._decide = decide
        self._numbers = itertools.count(1)
        self._now = START
        # The jobs that run, by their ends.
        self._running: list[tuple[float, str, Release]] = []
        self._orders: dict[str, Order] = {}

    def play(
        self, orders: list[Order], due_from: Callable[[Quote], float] | None = None, asking: set[str] | None = None
    ) -> dict[str, float]:
        """The minute at which each order ends.

        With `due_from`, each order, or each of those `asking`, is quoted first, and gets that instant as due.
        """
        ends = {}
        to_come = orders[::-1]
        self._send([("machine.ready", {"machine": machine}) for machine in MACHINES])
        while to_come or self.engine.cell.open_orders():
            arrival = START + 60 * to_come[-1].arrival if to_come else np.inf
            finish = self._running[0][0] if self._running else np.inf
            self._now = min(arrival, finish, self.engine.cell.progress.wake_at or np.inf)
            assert self._now < np.inf, "the shop has stalled"
            events = []
            while self._running and self._running[0][0] <= self._now + 1e-3:
                _, _, release = heapq.heappop(self._running)
                ends[release.order] = (self._now - START) / 60
                events += [("job.finished", {"release": release.release})]
                events += [("machine.ready", {"machine": release.machine})]
            if arrival <= self._now:
                order = to_come.pop()
                events.append(self._arrival(order, due_from if asking is None or order.name in asking else None))
            self._send(events or [("clock.tick", {})])
        return ends

    def _arrival(self, order: Order, due_from: Callable[[Quote], float] | None) -> tuple[str, dict]:
        self._orders[order.name] = order
        if due_from:
            answers = self._send([("order.quote", order.as_sent())])
            order.due = (due_from(next(each for each in answers if isinstance(each, Quote))) - START) / 60
        return "order.arrived", {**order.as_sent(), "due": START + 60 * order.due}

    def _send(self, events: list[tuple[str, dict]]) -> list[Message]:
        models = self.plant.cells["shop"].events
        entries = []
        for kind, fields in events:
            event = models[kind].model_validate({**fields, "at": self._now}, context=self.plant.plant.context)
            entries.append(Entry(next(self._numbers), self._now, kind, event_json(event)))
        outcome = self.engine.step(entries, self._decide)
        assert not any(isinstance(each, tuple) for each in outcome.messages), outcome.messages
        assert not any(each.decision.fallback for each in outcome.decisions), outcome.decisions[-1].decision.fallback
        releases = [each for each in outcome.messages if isinstance(each, Release)]
        for release in releases:
            real = self._orders[release.order].real
            end = self._now + 60 * real[release.step - 1] if real else release.planned_end
            heapq.heappush(self._running, (round(end, 3), release.release, release))
        if releases:
            self._send([("job.started", {"release": release.release}) for release in releases])
        return outcome.messages
