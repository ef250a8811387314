"""The tuning values of the search for one machine with changeovers.

Numba freezes them into the kernels. A change to any of them can alter a decision, and so needs a new `SOLVER_VERSION`.
"""

# With a larger table of families by jobs, the callers keep to their general searches.
MOST_SETUPS = 250_000
# The share of a caller's effort. With a calendar lateness is counted in working time here, which is only close.
SHARE = 0.95
SHARE_WITH_CALENDAR = 0.5

# --- The colony

# A long sequence has no time to settle many sources.
MOST_SOURCES = 10
JOBS_IN_ALL_SOURCES = 600
ONLOOKERS = 1
LIMIT = 40
# A scout shuffles up to this many jobs in a row of the best sequence.
MOST_SHUFFLED = 60
# How often a bee crosses two sources, and the share of the places that it takes over. Otherwise it makes the swaps.
CROSSOVER_SHARE = 0.8
LEAST_CROSSED = 0.2
CROSSED_SPREAD = 0.5
SWAPS = 3

# --- A visit

# It descends for so many moves, and then anneals for so many and a share of all moves so far, in equal stages.
DESCENT_MOVES_PER_JOB = 80
FIRST_MOVES_PER_JOB = 250
GROWTH = 0.01
STAGES = 20
# In usual setups at the penalty of all late jobs. The first is multiplied by a heat, which a bee draws up to 1.
FIRST_TEMPERATURE = 0.1
LAST_TEMPERATURE = 0.01
LEAST_HEAT = 0.5
HEAT_AFTER_CROSSOVER = 0.6
# That penalty is smoothed: this share of it is kept from stage to stage.
SLOPE_MEMORY = 0.7

# --- Moves

# A job's likely successors are found in a window of jobs around it. Where jobs share families it has more of them, so
# that they reach beyond its own: as many more as so many families have in the window.
LEAST_SUCCESSORS = 10
SUCCEEDING_FAMILIES = 2
SUCCESSOR_WINDOW = 100
# The shares that exchange neighbouring runs, swap two runs, and shift a run blindly. The rest shift it to a successor.
ROTATION_SHARE = 0.35
SWAP_SHARE = 0.2
BLIND_SHARE = 0.12
LONGEST_RUN = 12
FURTHEST_BLIND_MOVE = 200

# --- The work that is charged, in roughly nanoseconds

WORK_AT_A_TIME = 50_000
WORK_PER_MOVE = 25
WORK_PER_JUDGED_PLACE = 1
WORK_PER_TIMED_PLACE = 3
