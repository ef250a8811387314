"""The composite rule, for a shop that will get more orders. It serves as a method, and drives the look-ahead.

It is weighted shortest processing time, with three amendments. A setup counts several times, since the whole queue
waits for it. A step counts as longer if it leads to a machine that is busier than this one. And an order with more
slack than its remaining steps will use up in queues stands back.
"""

from dispatcher.colony.kernels import inlined
from dispatcher.solvers.shop import parameters

# Keeps a penalty of zero out of a divisor.
LEAST_PENALTY = 1e-9


@inlined
def load_ahead(queued: float, busy_for: float, time: float) -> float:
    """The work that an order will find on its next machine, after a step of this `time`."""
    return queued + parameters.COMPOSITE_BUSY_WEIGHT * max(0.0, busy_for - parameters.COMPOSITE_HEAD_START * time)


@inlined
def composite_rank(
    run: float,
    setup: float,
    next_time: float,
    later_work: float,
    until_due: float,
    penalty: float,
    load_here: float,
    load_next: float,
    usual_time: float,
) -> float:
    """Lower goes first. `later_work` is all that follows the step, and `until_due` may be infinite."""
    here = parameters.COMPOSITE_OWN_QUEUE_WEIGHT * load_here + parameters.COMPOSITE_LEAST_LOAD * usual_time
    crowding = load_next / (load_next + here)
    onward = parameters.COMPOSITE_CROWDED_RUN_WEIGHT * run + parameters.COMPOSITE_NEXT_STEP_WEIGHT * next_time
    time = run + parameters.COMPOSITE_SETUP_WEIGHT * setup + crowding * onward
    slack = until_due - run - setup - parameters.COMPOSITE_LEAD_FACTOR * later_work
    ease = 1.0 + min(parameters.COMPOSITE_MOST_EASE, max(0.0, slack) / (parameters.COMPOSITE_SLACK_SCALE * usual_time))
    return time * ease * ease / max(penalty, LEAST_PENALTY)
