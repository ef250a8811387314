"""A shop's recent arrivals, from which futures are drawn."""

from dataclasses import dataclass

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs
from dispatcher.solvers.look_ahead import parameters
from dispatcher.solvers.look_ahead.operations import Work, work_of
from dispatcher.solvers.shop.shop import Links, Shop, no_machine


@dataclass(frozen=True)
class Demand:
    """What the recent orders asked for. It holds until the next one comes."""

    work: Work
    # By order.
    first_operation: Ints
    allowance: Floats
    penalty: Floats
    members: Links
    busiest_machine: int
    usual_time: float
    usual_penalty: float


def demand_of(shop: Shop) -> Demand | None:
    """`shop` has one unsplit batch for each order, with times from its arrival. None if no penalty can arise."""
    penalty = np.where(shop.due < INFINITY, shop.penalty, 0.0)
    work = work_of(shop, shop.quantity, due=shop.due, penalty=penalty, product_work=np.zeros(len(penalty)))
    options = work.options
    on_machines = options["machine"] != no_machine(shop)
    loads = np.bincount(options["machine"][on_machines], options["load"][on_machines], minlength=1)
    if not penalty.any() or not loads.any():
        return None
    times = work.operations["time"]
    return Demand(
        work=work,
        first_operation=shop.first_operation,
        allowance=shop.due,
        penalty=penalty,
        members=shop.members,
        busiest_machine=int(loads.argmax()),
        usual_time=float(times[times > 0].mean()) if times.any() else float(loads.mean()),
        usual_penalty=float(penalty[penalty > 0].mean()),
    )


@dataclass(frozen=True)
class Past:
    demand: Demand
    # In time units from now, so below zero.
    last_arrival: float
    gaps: Floats
    # The gaps that are longer than the wait since the last arrival.
    openers: Longs

    @property
    def until_next_order(self) -> float:
        return float(np.median(self.gaps[self.openers])) + self.last_arrival


def past_of(demand: Demand, arrivals: Floats) -> Past | None:
    """`arrivals` are sorted, and in time units from now. None if they are no stream, or one that has stopped."""
    gaps = np.diff(arrivals)
    openers = np.flatnonzero(gaps > -arrivals[-1])
    if not len(openers) or gaps.sum() < parameters.LEAST_HISTORY_SPAN * demand.usual_time:
        return None
    return Past(demand, float(arrivals[-1]), gaps, openers)
