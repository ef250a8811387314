"""The random draws that the three levels share."""

from dispatcher.colony.kernels import inlined
from dispatcher.colony.streams import Stream, uniform
from dispatcher.solvers.shop import parameters


@inlined
def allowed_rise(stream: Stream, temperature: float) -> float:
    draw = uniform(stream)
    return temperature * draw / (parameters.THRESHOLD_POLE - draw)


@inlined
def mostly_few(stream: Stream, most: int) -> int:
    """From 1 to `most`."""
    if most <= 1:
        return 1
    draw = uniform(stream)
    return 1 + int(draw * draw * draw * most)
