"""When a cell needs what its orders wait for from other cells, and what a delay costs.

The dates come from due dates and from this cell's own work, and never from the other cell's forecast. So urgency goes
only up a chain and forecasts only down, and neither can chase the other.
"""

from typing import NamedTuple

from dispatcher.cells.components import Urgency, inherited
from dispatcher.cells.drafts import Draft
from dispatcher.cells.loads import Demand, Load, latest_starts
from dispatcher.cells.other_cells import as_needed
from dispatcher.cells.situation import Situation
from dispatcher.cells.working_time import WorkingTime
from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.orders import OrderT

# For orders still to come and jobs that overrun, a start is asked for earlier by this share of the order's own work.
MARGIN = 0.5


class Need(NamedTuple):
    # When the order should be free to start. None if it is in no hurry.
    by: float | None = None
    # For each time unit after that.
    penalty: float = 0.0


def needs_of(situation: Situation[OrderT], draft: Draft) -> dict[str, Need]:
    """For each open order that waits for another cell. One that is held is in no hurry."""
    needs = dict.fromkeys(sorted(situation.linked), Need())
    if not needs:
        return needs
    floor = situation.floor
    loads = {
        name: draft.load_of(name) for name, order in floor.book.open.items() if not order.held and not order.cancelled
    }
    if not loads:
        return needs
    unit = floor.clock.unit_seconds
    time = WorkingTime.of_cell(floor)
    urgencies = _urgencies(situation, loads)

    def worked_until(instant: float) -> float:
        return (time.until(instant) if instant > floor.clock.now else instant - floor.clock.now) / unit

    def demand_of(name: str, load: Load) -> Demand:
        due, penalty, rush, *_ = urgencies[name]
        start_by = worked_until(due) - (1 + MARGIN) * load.flow if due is not None and penalty else INFINITY
        earliest = max(situation.awaited.get(name, 0.0), floor.book.open[name].earliest_start or 0.0, floor.clock.now)
        return Demand(load, start_by, penalty, worked_until(earliest), rushed=rush is not None)

    demands = {name: demand_of(name, load) for name, load in loads.items()}
    free = {name: worked_until(instant) for name, instant in _free_at(situation).items()}
    for (name, demand), start in zip(demands.items(), latest_starts(list(demands.values()), free), strict=True):
        if name not in needs or demand.start_by == INFINITY:
            continue
        if start > 0:
            needs[name] = Need(time.instant(start * unit), demand.penalty)
        else:
            # A date that has passed stays where it is, while "now" would have to be told again and again.
            needs[name] = Need(floor.clock.instant(min(0.0, demand.start_by)), demand.penalty)
    return needs


def _urgencies(situation: Situation[OrderT], loads: dict[str, Load]) -> dict[str, Urgency]:
    """With all that is needed of each order, in this cell and in others, even if it cannot be planned yet."""
    floor = situation.floor
    orders = [floor.book.open[name] for name in loads]
    needed = as_needed(floor, situation.as_promised)
    own = {order.order: needed.get(order.order) or situation.as_promised(order) for order in orders}
    if not situation.followers:
        return own
    unit = floor.clock.unit_seconds
    return own | inherited(orders, lambda order: loads[order.order].flow * unit, lambda order: own[order.order])


def _free_at(situation: Situation[OrderT]) -> dict[str, float]:
    """When each machine is done with its job, or is repaired. A repair with no date is not waited for."""
    floor = situation.floor
    free = {name: max(floor.clock.now, each.down_until or 0.0) for name, each in floor.machines.by_name.items()}
    for name, machine in floor.machines.by_name.items():
        if machine.job and name not in situation.hindrances:
            free[name] = max(map(situation.forecast.expected_end, floor.jobs.on_machine(name)))
    return free
