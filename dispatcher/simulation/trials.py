"""One cell, or cells that are linked, under one policy on the simulated floor, and the figures that come of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.cells.cell import Cell, Proposal
from dispatcher.cells.dispatching import floor_of
from dispatcher.engine import Decide, counted
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import Order
from dispatcher.simulation.plant import play
from dispatcher.simulation.shop_effort import ShopEffort
from dispatcher.simulation.signals import Scenario, Signal
from dispatcher.simulation.ways import desks_of
from schemas.cells import DispatchingSettings
from schemas.messages import Message, Plan, Totals
from schemas.plant import Plant
from schemas.shop import LotsSettings


@dataclass(frozen=True)
class Trial:
    plant: Plant
    scenario: Scenario
    start: float
    scripts: Mapping[str, Sequence[Signal]]


class _Levels(NamedTuple):
    """What is in the cell."""

    orders: float = 0
    # Pieces that are ordered and not gone, and those of them that have been started.
    pieces: float = 0
    wip: float = 0


class _Meter:
    """Adds up over time what is in the cell. A cell decides after every change, so it is read at each decision."""

    def __init__(self, decide: Decide) -> None:
        self._decide = decide
        self.areas = _Levels()
        # By decision, since a proposal may be dropped for a later one of the same number.
        self.setups: dict[int, int] = {}
        self.failures: dict[int, bool] = {}
        self.quantities: dict[str, int] = {}
        self._levels = _Levels()
        self._last_read = 0.0
        self._first_order: float | None = None
        self._last_work = 0.0

    @property
    def span(self) -> float:
        """The seconds from the first order until the cell was last empty."""
        return max(1e-9, 0.0 if self._first_order is None else self._last_work - self._first_order)

    def decide(self, cell: Cell) -> Proposal | None:
        proposal = self._decide(cell)
        if proposal is None:
            return None
        orders = floor_of(cell).book.open.values()
        now = cell.clock.now
        elapsed = now - self._last_read
        self.areas = _Levels(*(area + level * elapsed for area, level in zip(self.areas, self._levels, strict=True)))
        self._last_read = now
        if self._first_order is None and orders:
            self._first_order = now
        if self._levels.orders:
            self._last_work = now
        self._levels = _levels(orders, proposal)
        self.quantities.update((order.order, order.quantity) for order in orders)
        decision = proposal.decision
        self.setups[decision.number] = sum(1 for release in decision.releases if release.setup)
        self.failures[decision.number] = decision.fallback is not None
        return proposal


def _levels(orders: Collection[Order], proposal: Proposal) -> _Levels:
    kits = proposal.plan.kits if proposal.plan else None
    lacking_partners = sum(pieces for assembly in kits or () for pieces in assembly.waiting.values())
    entering = sum(Job(release).new_pieces for release in proposal.decision.releases)
    return _Levels(
        orders=len(orders),
        pieces=sum(order.unreleased + order.in_work for order in orders) + lacking_partners,
        wip=sum(order.in_work for order in orders) + entering + lacking_partners,
    )


def run_trial(trial: Trial) -> dict[str, dict[str, float]]:
    """The figures of each cell that releases jobs, and of each order desk. Times are in the plant's time units."""
    meters = {
        name: _Meter(ShopEffort().decide if isinstance(settings, LotsSettings) else counted)
        for name, settings in trial.plant.cells.items()
        if isinstance(settings, DispatchingSettings)
    }
    totals: dict[str, Totals] = {}

    def decide(cell: Cell) -> Proposal | None:
        return meters[cell.name].decide(cell) if cell.name in meters else counted(cell)

    def watch(seen: Signal | Message) -> None:
        if isinstance(seen, Plan) and seen.totals:
            totals[seen.cell] = seen.totals

    cells = play(trial.plant, trial.scenario, trial.start, trial.scripts, decide, watch)
    figures = {name: _of_orders(totals.get(name, Totals()), cells[name]) for name in desks_of(trial.plant.cells)}
    for name, meter in meters.items():
        cell = cells[name]
        figures[name] = _of_orders(floor_of(cell).book.totals, cell) | _of_floor(meter, trial.plant.plant.unit_seconds)
    return figures


def _of_orders(totals: Totals, cell: Cell) -> dict[str, float]:
    return {
        "profit": totals.revenue - totals.penalty,
        "penalties": totals.penalty,
        "on_time_share": 1 - totals.late / max(1, totals.finished),
        "flow_time": totals.flow_time / max(1, totals.finished),
        "finished": totals.finished,
        "unfinished": cell.open_orders(),
    }


def _of_floor(meter: _Meter, unit_seconds: float) -> dict[str, float]:
    return {
        "piece_flow_time": meter.areas.pieces / unit_seconds / max(1, sum(meter.quantities.values())),
        "makespan": meter.span / unit_seconds,
        "open_orders": meter.areas.orders / meter.span,
        "wip": meter.areas.wip / meter.span,
        "setups": sum(meter.setups.values()),
        "failed_searches": sum(meter.failures.values()),
    }
