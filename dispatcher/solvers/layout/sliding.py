"""Uses the free length of each row, by sliding machines along it without changing their order."""

from dispatcher.colony.kernels import Ints, inner, kernel
from dispatcher.solvers.layout import parameters
from dispatcher.solvers.layout.floor import ROUNDING, Floor, Positions, is_fixed


@inner
def _slide_block(floor: Floor, positions: Positions, members: Ints, first: int, stop: int) -> bool:
    """Slides neighbours along their row for as long as that shortens travel, but no further than the next kink."""
    x = positions.x
    head, tail = members[first], members[stop - 1]
    low, high = 0.0, floor.floor_length
    if first > 0:
        low = x[members[first - 1]] + floor.length[members[first - 1]] / 2 + floor.gap
    if stop < len(members):
        high = x[members[stop]] - floor.length[members[stop]] / 2 - floor.gap
    for direction in (-1.0, 1.0):
        step = x[head] - floor.length[head] / 2 - low if direction < 0 else high - x[tail] - floor.length[tail] / 2
        if step <= ROUNDING:
            continue
        slope = 0.0
        for machine in members[first:stop]:
            if is_fixed(floor, machine):
                return False
            for other in range(len(x)):
                trips = floor.trips[machine, other]
                if trips > 0 and not (
                    positions.row[other] == positions.row[machine] and x[head] <= x[other] <= x[tail]
                ):
                    ahead = (x[other] - x[machine]) * direction
                    slope += -trips if ahead > ROUNDING else trips
                    step = min(step, ahead) if ahead > ROUNDING else step
        if slope < -ROUNDING:
            for machine in members[first:stop]:
                x[machine] += direction * step
            return True
    return False


@kernel
def slide(floor: Floor, positions: Positions, solution: Ints) -> int:
    """Slides single machines, and all those up to or from one. Returns the work done."""
    work = 0
    moved = True
    while moved and work < parameters.MOST_SLIDING_WORK:
        moved = False
        for row in range(floor.rows):
            has_room = positions.pinned[row] or positions.taken[row] < floor.floor_length - ROUNDING
            if not has_room:
                continue
            members = solution[positions.first[row] : positions.first[row + 1] - 1]
            for index in range(len(members)):
                for first, stop in ((index, index + 1), (0, index + 1), (index, len(members))):
                    moved |= _slide_block(floor, positions, members, first=first, stop=stop)
                    work += parameters.WORK_PER_SLIDING_DISTANCE * (stop - first) * len(positions.x)
    return work
