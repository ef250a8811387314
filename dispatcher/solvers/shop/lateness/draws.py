"""A random draw that the three levels share."""

from dispatcher.colony.kernels import inlined
from dispatcher.colony.streams import Stream, uniform


@inlined
def mostly_few(stream: Stream, most: int) -> int:
    """From 1 to `most`."""
    if most <= 1:
        return 1
    draw = uniform(stream)
    return 1 + int(draw * draw * draw * most)
