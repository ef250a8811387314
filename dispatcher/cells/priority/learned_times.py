"""What a priority cell has learned of its cutters, in the solvers' terms.

The solvers give an order one time, whichever cutter takes it. So waiting orders are planned at the cutters' joint
pace, and only those that go out now at their own cutter's.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from dispatcher.cells.priority.orders import CutterFloor, CutterOrder
from dispatcher.colony.kernels import Floats


def joint_pace(floor: CutterFloor, material: str | None = None, machines: Sequence[str] = ()) -> float:
    """The pace at which these cutters, or else all, would together get through the same work as they really do."""
    machines = [name for name in machines if name in floor.machine_number] or floor.settings.machines
    return round(len(machines) / math.fsum(1 / floor.paces.pace(name, material) for name in machines), 4)


def times_left(floor: CutterFloor, orders: Sequence[CutterOrder]) -> Floats:
    stated = np.fromiter((order.time_left for order in orders), float, len(orders))
    if not floor.paces.table:
        return stated
    pace = cache(lambda material, machines: joint_pace(floor, material, machines))
    return np.asarray(stated * [pace(order.material, tuple(order.machines or ())) for order in orders])


def stated_changeover(floor: CutterFloor, planned: float) -> float:
    return round(planned / joint_pace(floor), 9) if planned and floor.paces.table else planned
