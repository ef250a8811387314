"""The tuning values of the line-balancing solvers.

Numba freezes them into the kernels, so they cost nothing and cannot be set at run time. A change to any of them
can alter a decision, and so needs a new `SOLVER_VERSION`. A `ONE_IN` value of 4 is a chance of a quarter.
"""

from dispatcher.colony.hive import Rules

# --- The problem

# The coarsest of these that divides all task times is the least by which two cycle times can differ.
RESOLUTIONS = (1, 0.1, 0.01, 0.001)
# Where none does, this share of the lower bound stands in.
FINEST_RESOLUTION = 1e-6

# --- The searches of one decision

# Where people have homes, this share of the budget shortens the cycle, and the rest moves fewer people.
SHORTENING_SHARE = 0.65
# In a cell, a colony rests after this many rounds without a gain, plus the square of the number of tasks.
LEAST_PATIENCE = 5
# Ranked positional weights try this many cycle times. Trial n is n squared percent above the lower bound.
RPW_TRIALS = 30

# --- Our colony

COLONY = Rules(sources=3, onlookers=3, limit=60)
# Until there is a feasible balance, a beam aims at this many times the lower bound.
FIRST_TARGET_BOUNDS = 3.0
# A beam aims below the present cycle time by up to this share of its gap to the bound, and mostly by far less.
MOST_TARGET_CUT = 0.3
# A scout starts from a cycle time that is up to this share above the best.
MOST_SCOUT_SLACK = 0.1
# A bee rebuilds at least this many stations. The draw of more runs past the line's length by that length over the
# divisor, which makes the whole line likelier than any other stretch.
LEAST_STRETCH = 2
STRETCH_OVERSHOOT_DIVISOR = 3
# Beams may be one wider each time that this many partial lines have been continued for each workstation.
EXPANSIONS_PER_WIDENING = 12
MOST_BEAM_WIDTH = 300

# --- Beam search

# A partial line is continued this often for each side, and for each free worker up to the most.
SAMPLES_PER_SIDE = 8
SAMPLES_PER_WORKER = 2
MOST_SAMPLES_FOR_WORKERS = 40
# Where people are to stay at home, how often a sample takes random workers all the same.
IGNORE_HOMES_ONE_IN = 3
# Each station's load draws, up to these, how much the work that follows a task counts, and the noise on priorities.
MOST_SUCCESSOR_WEIGHT = 3.0
MOST_PRIORITY_NOISE = 1.5
# How often the side that is ahead chooses first.
LEADING_SIDE_FIRST_ONE_IN = 10
# Waiting for the other side counts this many times as much as working.
IDLE_WEIGHT = 4.0
# A task's priority rises by this much times the share of the cycle that it fills.
LONG_TASK_BONUS = 0.5
# It is multiplied by this if the task fills the station exactly.
EXACT_FIT_FACTOR = 1.5
# Each beam draws, up to this, how much more an open task counts if it is as long as the cycle.
MOST_LONG_TASK_PENALTY = 0.02
# A person who is moved counts as this share of the cycle time.
MOVED_WORKER_PENALTY = 0.02
# Open work that is bound to one side, and exceeds that side's remaining time, counts this many times more.
SIDE_OVERLOAD_WEIGHT = 2.0
# Open work is divided among the people who remain, or by this if there are none.
LEAST_PEOPLE = 0.01

# --- Descent

# A result whose cycle time is more than this many times the best is not worth a descent.
WORTH_DESCENDING = 1.15
# A descent ends after this many tries without a gain, and some more for each task.
LEAST_TRIES = 100
TRIES_PER_TASK = 4
# How often each move is drawn, relative to the others. Without homes, sending one home moves a worker at random.
SEND_HOME_WEIGHT = 1
MOVE_WORKER_WEIGHT = 1
FAR_SHIFT_WEIGHT = 1
NEAR_SHIFT_WEIGHT = 4
SWAP_WEIGHT = 3
# A near shift takes a task up to this many stations away.
NEAR_SHIFT_STATIONS = 2
# Swapped tasks are up to this many places apart in the sequence.
SWAP_REACH = 20

# --- The published colonies

# The paper does not give the size that it chose.
PAPER_SOURCES = 20
# The first trial cycle time, and the most from which it begins again, in lower bounds.
PAPER_FIRST_TRIAL_BOUNDS = 2
PAPER_MOST_TRIAL_BOUNDS = 4

# --- The work that is charged, in roughly nanoseconds. It fixes how much a round does.

WORK_PER_SURVEYED_TIME = 8
WORK_PER_SAMPLE = 200
WORK_PER_OPEN_TASK = 24
WORK_PER_CHOICE = 40
WORK_PER_CANDIDATE = 12
WORK_PER_TRY = 60
WORK_PER_TIMED_TASK_AND_SIDE = 5
WORK_PER_PAPER_EVALUATION = 100
