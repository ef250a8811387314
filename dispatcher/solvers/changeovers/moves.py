"""Draws exchanges of runs, most of which put a job before one of its likely successors.

An exchange breaks three or four pairs of neighbours, so one that is drawn blindly nearly always adds much setup.
A draw may give cuts that are out of order; `is_possible` tells.
"""

import numpy as np

from dispatcher.colony.kernels import Ints, inlined
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.changeovers import parameters
from dispatcher.solvers.changeovers.timeline import Exchange, Timeline

# One random number is dealt out as bytes, since drawing would otherwise take longer than judging the move.
_BYTE = 256
_BYTES_DRAWN = 1 << 48
# A byte below each mark picks that kind of move.
_ROTATION_MARK = round(_BYTE * parameters.ROTATION_SHARE)
_SWAP_MARK = _ROTATION_MARK + round(_BYTE * parameters.SWAP_SHARE)
_BLIND_MARK = _SWAP_MARK + round(_BYTE * parameters.BLIND_SHARE)


@inlined
def _byte(bits: int, number: int) -> int:
    return (bits >> 8 * number) & (_BYTE - 1)


@inlined
def _mostly_low(byte: int, bound: int) -> int:
    """In [0, bound)."""
    return (byte * byte * bound) >> 16


@inlined
def _before_successor(timeline: Timeline, successors: Ints, place: int, byte: int) -> int:
    """The cut before a likely successor of the job at `place`."""
    rank = _mostly_low(byte, successors.shape[1])
    successor = successors[np.uint32(timeline.job[np.uint32(place)]), np.uint32(rank)]
    return int(timeline.place[np.uint32(successor)]) - 1


@inlined
def draw_exchange(timeline: Timeline, successors: Ints, stream: Stream) -> Exchange:
    count = len(timeline.job) - 1
    bits = below(stream, _BYTES_DRAWN)
    kind = _byte(bits, 0)
    one = below(stream, count + 1)
    other = _before_successor(timeline, successors, one, _byte(bits, 1))
    if kind < _ROTATION_MARK:
        # Two neighbouring runs of any length, chosen so that two of the three new pairs are likely ones.
        third = _before_successor(timeline, successors, other, _byte(bits, 2))
        a, b, d = one, other, third
        if other < min(one, third):
            a, b, d = other, third, one
        elif third < one:
            a, b, d = third, one, other
        return Exchange(a, b, b, d)
    length = 1 + _mostly_low(_byte(bits, 2), parameters.LONGEST_RUN)
    if kind < _SWAP_MARK:
        a = min(one, other)
        c = max(one, other)
        return Exchange(a, a + length, c, c + 1 + _mostly_low(_byte(bits, 3), parameters.LONGEST_RUN))
    if kind < _BLIND_MARK:
        distance = 1 + _mostly_low(_byte(bits, 3), min(count, parameters.FURTHEST_BLIND_MOVE))
        other = one + distance if _byte(bits, 4) & 1 else one - distance
    # The run that ends at `one` goes to `other`, or the run that begins at `other` comes to `one`.
    cut, last, target = (one - length, one, other) if _byte(bits, 5) & 1 else (other, other + length, one)
    return Exchange(target, cut, cut, last) if target < cut else Exchange(cut, last, last, target)


@inlined
def is_possible(move: Exchange, count: int) -> bool:
    a, b, c, d = move
    # One test in place of five that the processor could not predict.
    return (a | (b - a - 1) | (c - b) | (d - c - 1) | (count - d)) >= 0
