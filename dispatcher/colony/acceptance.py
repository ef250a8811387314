"""How much worse a move may be and still be kept, for every solver that anneals."""

from dispatcher.colony.kernels import inlined
from dispatcher.colony.streams import Stream, uniform

# The threshold scales with u / (this - u) for a uniform u, which stands in for an exponential draw.
_THRESHOLD_POLE = 1.2


@inlined
def allowed_rise(stream: Stream, temperature: float) -> float:
    draw = uniform(stream)
    return temperature * draw / (_THRESHOLD_POLE - draw)
