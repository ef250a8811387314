"""The tuning values of the CONWIP solvers.

Numba freezes them into the kernels when it compiles, so naming them costs no speed, and setting one at run time does
not reach a kernel. A change to any of them can alter a decision, and so needs a new `SOLVER_VERSION`.
"""

from dispatcher.colony.hive import Rules

# Counting effort. A step is one piece at one machine.

# The work of a step, in the units of `colony.hive`, of roughly a nanosecond.
STEP_WORK = 2
# The steps that a piece costs beside its machines, and the same while a place is tried against due dates.
PIECE_STEPS = 4
TIMED_PIECE_STEPS = 8
# Where all places are tried side by side: the places' worth of steps that it takes to begin; the steps for each
# place; and how many steps vector instructions do for the price of one.
OPEN_EXTRA_PLACES = 8
OPEN_PLACE_STEPS = 8
OPEN_VECTOR_GAIN = 6

# The exact method

# All sequences are tried if that takes at most this many steps.
EXACT_MOST_STEPS = 1_500_000
# Above this many free runs the steps are not even estimated.
EXACT_MOST_RUNS = 9

# Our colony

COLONY = Rules(sources=2, onlookers=2, limit=400)
# A longer sequence has no time to settle twice, so all bees work on one source.
SEVERAL_SOURCES_MOST_RUNS = 30
# That one source is abandoned after this many visits without a gain, for each run.
ONE_SOURCE_LIMIT_PER_RUN = 40
# Where only the makespan counts, a neighbour that is worse by up to this share of the mean operation time may be kept.
SLACK_SHARE = 0.12
# A bee takes this many runs out, drawn evenly.
LEAST_RUNS_OUT = 3
MOST_RUNS_OUT = 6
# A scout takes SCOUT_RUNS_OUT runs out of the best sequence, and one more for each SCOUT_RUNS_PER_EXTRA that are free.
SCOUT_RUNS_OUT = 3
SCOUT_RUNS_PER_EXTRA = 5
# With due dates each place costs a pass to the end, so on a long sequence only a sample of this many steps is tried.
TIMED_INSERTION_STEPS = 250_000

# The published colony

PAPER_COLONY = Rules(sources=10, onlookers=10, limit=7, published=True)
# The chance that a neighbour keeps a place's run.
PAPER_KEEP_PROBABILITY = 0.6
# The work of filling one place of a neighbour, and how many runs are searched for one unit of work more.
PAPER_PLACE_WORK = 10
PAPER_RUNS_PER_WORK = 2

# Choosing the number of cards

# The shares of the budget for the search with unlimited cards, and for the curve below the chosen number.
FIRST_SEARCH_SHARE = 0.4
CURVE_SHARE = 0.2
# At most this many searches try to save one more card. Each gets this share of the budget that is left for them.
MOST_ATTEMPTS = 12
ATTEMPT_SHARE = 0.5
# Each of them is offered this many of the latest sequences as starting points.
WARM_STARTS = 4
# The curve has every number of cards up to CURVE_EVERY_LEVEL_UP_TO, then grows by the factor CURVE_GROWTH, and ends
# CURVE_LEVELS_BEYOND past the number at which it is flat.
CURVE_EVERY_LEVEL_UP_TO = 24
CURVE_GROWTH = 1.5
CURVE_LEVELS_BEYOND = 2
# A line is long if one pass of all its pieces takes more steps than this. Its curve gets no searches of its own, and
# grows by the factor LONG_CURVE_GROWTH from one card.
LONG_LINE_STEPS = 200_000
LONG_CURVE_GROWTH = 4
