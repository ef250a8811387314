"""The tuning values of the layout solvers.

Numba freezes them into the kernels, so they cost nothing and cannot be set at run time. A change to any of them
can alter a decision, and so needs a new `SOLVER_VERSION`. A `ONE_IN` value of 4 is a chance of a quarter.
"""

from dispatcher.colony.hive import Rules

# --- Our colony

COLONY = Rules(sources=3, onlookers=3, limit=60)
# How often a bee changes between rows that are centred and rows that start at the wall.
FLIP_ALIGNMENT_ONE_IN = 8
# A bee shakes its source by at least this many random moves, and by up to one more for every few machines.
LEAST_SHAKES = 2
MACHINES_PER_EXTRA_SHAKE = 4
# How often each move is drawn, relative to the others.
REVERSE_WEIGHT = 1
INSERT_WEIGHT = 3
SWAP_WEIGHT = 8
# The work that a descent does between two looks at whether the round is over.
WORK_AT_A_TIME = 100_000
# Machines slide along their rows until none gains by it, or this much work is done.
MOST_SLIDING_WORK = 800_000

# --- The published colony

PAPER_COLONY = Rules(sources=25, onlookers=25, limit=50, published=True)

# --- The work that is charged, in roughly nanoseconds. It fixes how much a round does.

WORK_PER_SHAKEN_MACHINE = 20
WORK_PER_MOVE = 20
WORK_PER_CANDIDATE = 120
WORK_PER_PLACED_MACHINE = 16
WORK_PER_DISTANCE = 4
WORK_PER_SLIDING_DISTANCE = 2
WORK_PER_PLACE_IN_ONLY_ROW = 12
WORK_PER_DISTANCE_ACROSS_ROWS = 6
WORK_PER_PAPER_EVALUATION = 200
WORK_PER_PAPER_MACHINE = 10
