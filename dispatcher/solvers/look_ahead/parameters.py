"""The tuning values of a shop's look-ahead. A *usual time* is the mean time of a step in the recent orders."""

# It needs this many past arrivals, and remembers no more than the most.
LEAST_HISTORY = 20
MOST_HISTORY = 250
# They must have come over at least this many usual times, or they are one batch and not a stream.
LEAST_HISTORY_SPAN = 6.0
# With more open operations, a budget has too few futures.
MOST_OPEN_OPERATIONS = 2500
MOST_FUTURE_OPERATIONS = 1500

# How far a future is played, in usual times of work.
HORIZON = 13.0
# If the next order is expected later than this many usual times from now, the plan is played as a choice of its own.
PLAN_HOLDS_FROM = 1.5
# The colony's share of the effort: the least, and what is added as the next order's arrival nears the horizon.
LEAST_PLAN_SHARE = 0.05
FURTHER_PLAN_SHARE = 0.6

# The choices beside the rule's and the plan's.
ALTERNATIVES = 4
# A machine may wait for this share of a usual time, and for this share of the job that it would otherwise take.
LONGEST_WAIT = 0.5
LONGEST_WAIT_OF_JOB = 0.6

# At the horizon an order is expected to wait for these many times its work left: the first for all, and the second
# at the usual penalty and in inverse proportion to its own. That holds in full from a usual queue length.
WAIT_FACTOR = 1.0
WAIT_FACTOR_AT_USUAL_PENALTY = 2.7
LEAST_PENALTY_SHARE = 0.125
USUAL_QUEUE_LENGTH = 3.0
LEAST_CONGESTION = 0.3
# A machine's queue there costs later orders this much, in usual penalties and times, for its length squared.
QUEUE_COST = 0.07
# Its job in hand counts for no more than this many usual times, so that a night or a breakdown is no queue.
MOST_BUSY = 2.0

# A choice is dropped once it is this many standard errors worse than the rule's, after the least futures.
DROPPED_AT_ERRORS = 2.0
LEAST_FUTURES = 8
MOST_FUTURES = 96
# Another choice than the rule's must be better by this many standard errors.
LEAST_ERRORS = 0.4

# The work that is charged, in roughly nanoseconds.
WORK_PER_STARTED_OPERATION = 100
WORK_PER_RANKED_OPERATION = 10
WORK_PER_RESET_OPERATION = 4
WORK_FACTOR_WITH_SHIFTS_OR_WORKERS = 2
