"""The dispatching rules. Each gives a whole sequence, and breaks ties by order of arrival."""

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, kernel, move
from dispatcher.solvers.priority import parameters
from dispatcher.solvers.priority.backlog import Backlog

# Stands in for zero under a division or a logarithm.
_TINY = 1e-12


def by_rule(backlog: Backlog, rule: str, atc_k: float = parameters.ATC_K) -> Ints:
    arrival = np.arange(len(backlog.due), dtype=np.int32)
    if rule == "atc":
        _by_apparent_cost(backlog, log_urgency(backlog), atc_k, arrival)
        return arrival
    keys: dict[str, Ints | Floats] = {
        "fcfs": arrival,
        "lcfs": -arrival,
        "edd": backlog.due,
        "spt": backlog.duration,
        "lpt": -backlog.duration,
        "wspt": -backlog.penalty / np.maximum(backlog.duration, _TINY),
    }
    return np.argsort(keys[rule], kind="stable").astype(np.int32)


def log_urgency(backlog: Backlog) -> Floats:
    """The logarithm of penalty over duration, rounded because its last bits differ between maths libraries."""
    urgency = np.maximum(backlog.penalty, _TINY) / np.maximum(backlog.duration, _TINY)
    return np.round(np.log(urgency), 8).astype(np.float64)


@kernel
def _by_apparent_cost(backlog: Backlog, urgency: Floats, atc_k: float, sequence: Ints) -> None:
    """Apparent tardiness cost (Vepsalainen and Morton, 1987), compared as logarithms so that nothing underflows."""
    clock = 0.0
    work_left = 0.0
    for duration in backlog.duration:
        work_left += duration
    for position in range(len(sequence)):
        decay = (len(sequence) - position) / (atc_k * max(work_left, _TINY))
        chosen = position
        highest = -INFINITY
        for candidate in range(position, len(sequence)):
            order = sequence[candidate]
            index = urgency[order] - decay * max(0.0, backlog.due[order] - backlog.duration[order] - clock)
            if index > highest:
                chosen = candidate
                highest = index
        move(sequence, chosen, position)
        clock += backlog.duration[sequence[position]]
        work_left -= backlog.duration[sequence[position]]
