"""One cell under one policy on the simulated floor, and the figures that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from dispatcher.cells.base import Proposal
from dispatcher.engine import AnyCell, counted
from dispatcher.simulation.plant import play
from dispatcher.simulation.signals import Scenario, Signal
from schemas.plant import Plant


@dataclass(frozen=True)
class Trial:
    """`plant` has one cell."""

    plant: Plant
    scenario: Scenario
    start: float
    script: Sequence[Signal]


class _Meter:
    """Adds up over time what is in the cell. A cell decides after every change, so it is read at each decision."""

    def __init__(self) -> None:
        self.levels, self.areas = (0, 0, 0), [0.0, 0.0, 0.0]
        self.first: float | None = None
        self.last = self.last_change = 0.0
        self.setups = self.failures = 0
        self.pieces: dict[str, int] = {}

    def decide(self, cell: AnyCell) -> Proposal:
        state, proposal = cell.state, counted(cell)
        self.areas = [
            area + level * (state.now - self.last) for area, level in zip(self.areas, self.levels, strict=True)
        ]
        self.first = state.now if self.first is None and state.orders else self.first
        self.last, self.last_change = state.now, state.now if self.levels[0] else self.last_change
        orders, releases = state.orders.values(), proposal.decision.releases
        self.pieces.update((order.order, order.quantity) for order in orders)
        loose, gone = sum(getattr(state, "loose", {}).values()), sum(order.finished + order.lost for order in orders)
        entering = sum(release.quantity or 1 for release in releases if (release.step or 1) == 1)
        on_floor = sum(order.released for order in orders) + entering - gone + loose
        self.levels = (len(orders), sum(order.quantity for order in orders) - gone + loose, on_floor)
        self.setups += sum(bool(release.setup) for release in releases)
        self.failures += proposal.decision.fallback is not None
        return proposal


def run_trial(trial: Trial) -> dict[str, float]:
    """Times are in the plant's time units."""
    (name,), meter, unit = trial.plant.cells, _Meter(), trial.plant.plant.unit_seconds
    state = play(trial.plant, trial.scenario, trial.start, {name: trial.script}, meter.decide)[name].state
    totals, span = (
        state.totals,
        max(1e-9, meter.last_change - (meter.last_change if meter.first is None else meter.first)),
    )
    return {
        "profit": totals.revenue - totals.penalty,
        "penalties": totals.penalty,
        "on_time_share": 1 - totals.late / max(1, totals.finished),
        "flow_time": totals.flow_time / max(1, totals.finished),
        "piece_flow_time": meter.areas[1] / unit / max(1, sum(meter.pieces.values())),
        "makespan": span / unit,
        "open_orders": meter.areas[0] / span,
        "wip": meter.areas[2] / span,
        "setups": meter.setups,
        "finished": totals.finished,
        "unfinished": len(state.orders),
        "failed_searches": meter.failures,
    }
