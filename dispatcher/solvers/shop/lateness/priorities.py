"""Anneals a priority for each order, from which the dispatcher builds a whole schedule.

A priority is a time by which the order should end. An order may also claim a machine a little before it arrives there.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, inlined, inner, private
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.shop import parameters
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.lateness.loads import Loads
from dispatcher.solvers.shop.lateness.sketch import Sketch
from dispatcher.solvers.shop.ranks import Urgency
from dispatcher.solvers.shop.shop import Shop


@by_reference
class Kept(NamedTuple):
    """The last priorities that were accepted, as in `Urgency`, and when each order then ends."""

    priority: Floats
    notice: Floats
    pace: Floats
    complete: Floats


def new_kept(shop: Shop) -> Kept:
    orders = len(shop.due)
    return Kept(
        priority=private(orders, np.float64),
        notice=private(orders, np.float64),
        pace=private(1, np.float64),
        complete=private(orders, np.float64),
    )


@inner
def keep(urgency: Urgency, kept: Kept, complete: Floats) -> None:
    kept.pace[0] = urgency.pace[0]
    for order in range(len(complete)):
        kept.priority[order] = urgency.priority[order]
        kept.notice[order] = urgency.notice[order]
        kept.complete[order] = complete[order]


@inner
def from_sketch(loads: Loads, sketch: Sketch, urgency: Urgency, stream: Stream, strictly: bool) -> None:
    """`strictly` follows the sketch's sequence. Otherwise a project that is early there may wait until it is due."""
    urgency.pace[0] = 0.0 if strictly else parameters.MOST_PACE * uniform(stream)
    notice = 0.0 if strictly else loads.usual_time * parameters.MOST_COMMON_NOTICE * uniform(stream) * uniform(stream)
    for order in range(len(loads.project)):
        project = loads.project[order]
        urgency.priority[order] = max(sketch.end[project], loads.due[project])
        urgency.notice[order] = notice
    if strictly:
        _by_place(loads.project, sketch, urgency)


@inlined
def _by_place(project: Ints, sketch: Sketch, urgency: Urgency) -> None:
    """Uses the trial as scratch space, and leaves it as it was."""
    for place in range(len(sketch.sequence)):
        sketch.trial[sketch.sequence[place]] = place
    for order in range(len(project)):
        place = sketch.trial[project[order]]
        urgency.priority[order] = sketch.clocks[place + 1, 0] + place * parameters.PRIORITY_PER_PLACE
    for place in range(len(sketch.sequence)):
        sketch.trial[place] = sketch.sequence[place]


@inner
def vary(shop: Shop, loads: Loads, urgency: Urgency, kept: Kept, stream: Stream) -> None:
    """The kept priorities with one project changed: mostly a late one goes forward, or an early one back."""
    orders = len(shop.due)
    urgency.pace[0] = kept.pace[0]
    chosen = below(stream, orders)
    if kept.complete[chosen] <= shop.due[chosen]:
        chosen = below(stream, orders)
    draw = uniform(stream)
    shift = loads.usual_time * (parameters.LEAST_SHIFT + parameters.MOST_SHIFT * draw * draw * draw)
    is_late = kept.complete[chosen] > shop.due[chosen]
    if is_late == (below(stream, parameters.CONTRARY_SHIFT_ONE_IN) > 0):
        shift = -shift
    notice = kept.notice[chosen]
    if below(stream, parameters.NEW_NOTICE_ONE_IN) == 0:
        notice = loads.usual_time * parameters.MOST_NOTICE * uniform(stream) * uniform(stream)
        shift *= below(stream, 2)
    for order in range(orders):
        is_chosen = loads.project[order] == loads.project[chosen]
        urgency.priority[order] = kept.priority[order] + (shift if is_chosen else 0.0)
        urgency.notice[order] = notice if is_chosen else kept.notice[order]
