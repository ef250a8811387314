"""The tuning values of the priority solvers.

Numba freezes them into the kernels when it compiles, so naming them costs no speed, and setting one at run time does
not reach a kernel. A change to any of them can alter a decision, and so needs a new `SOLVER_VERSION`. Work is counted
in the units of `colony.hive`, of roughly a nanosecond.
"""

from dispatcher.colony.hive import Rules

# Choosing a method, and starting points

# Backlogs up to this size are solved exactly. Time and memory double with each order more.
EXACT_MOST_ORDERS = 15
# How many mean durations ahead the ATC rule looks, unless the plant file says otherwise.
ATC_K = 2.0
# Beside every rule, the colony starts from ATC with these values of k, and with k = orders / ATC_START_ORDERS_PER_K.
ATC_START_KS = (0.5, 2.0)
ATC_START_ORDERS_PER_K = 20
# ATC takes quadratic time, so it gives those only up to this many orders, where it costs a few milliseconds.
ATC_START_MOST_ORDERS = 1_500
# It gives none of them once the last plan holds this share of the orders.
WARM_SHARE = 0.9
# New orders are inserted into the last plan only if that tries at most this many places. Otherwise they go last.
MOST_PLACES_TRIED = 2_000_000
# A live search ends after PATIENCE_ROUNDS + orders ** 2 / PATIENCE_PAIRS_PER_ROUND rounds without a gain.
PATIENCE_ROUNDS = 2
PATIENCE_PAIRS_PER_ROUND = 400
# The runner-up is sought among this many places at the front.
RUNNER_UP_PLACES = 64

# Our colony for one machine

COLONY = Rules(sources=3, onlookers=3, limit=40)
# A longer backlog has no time to settle several sources, so all bees work on one.
SEVERAL_SOURCES_MOST_ORDERS = 200
# That one source is abandoned after this many visits without a gain, for each order.
ONE_SOURCE_LIMIT_PER_ORDER = 20
# A bee's descent stays within this many positions, but for an occasional sweep of the whole.
STRETCH = 100
# In a sweep of the whole, moves span SHORT_REACH positions at first, and REACH_GROWTH times more whenever none gains.
SHORT_REACH = 24
REACH_GROWTH = 8
# A bee perturbs its source by this many random swaps, drawn evenly.
LEAST_SWAPS = 3
MOST_SWAPS = 8
# A scout perturbs the best sequence by one swap for this many orders, counting at most a stretch of them.
SCOUT_ORDERS_PER_SWAP = 3
# A sweep pauses after this much work, so that the round can end.
STEP_WORK = 100_000
# The work of a sweep: to begin it, for each order; for each position; for each move that ends there; and for each
# order that lies within a swap which has to be costed in full.
SWEEP_ORDER_WORK = 5
SWEEP_POSITION_WORK = 20
SWEEP_MOVE_WORK = 11
SWEEP_SWAP_WORK = 2

# The published colony

PAPER_COLONY = Rules(sources=25, onlookers=25, limit=100, published=True)
# The work of costing a sequence: once, and for each order.
PAPER_EVALUATION_WORK = 50
PAPER_ORDER_WORK = 2

# Our colony for a floor of cutters

CUTTER_COLONY = Rules(sources=3, onlookers=3, limit=30)
# The share of the budget for the starting point, which plans the floor as if it were one machine.
ONE_MACHINE_SHARE = 0.4
# That share where the search for one cutter with changeovers follows, which ends after orders ** 3 / the second value
# rounds without a gain.
ONE_MACHINE_SHARE_FOR_ONE_CUTTER = 0.02
ONE_CUTTER_PATIENCE_TRIPLES_PER_ROUND = 200
# The search ends after CUTTER_PATIENCE_ROUNDS + orders ** 2 / CUTTER_PATIENCE_PAIRS_PER_ROUND rounds without a gain.
CUTTER_PATIENCE_ROUNDS = 1
CUTTER_PATIENCE_PAIRS_PER_ROUND = 8
# A move spans at most NEAR_REACH positions, but one in FAR_MOVE_ONE_IN may go anywhere.
NEAR_REACH = 8
FAR_MOVE_ONE_IN = 3
# How often each move is drawn: swap two orders, shift one, shift a run of one material, give an order another machine.
# With one machine, the last share shifts runs too.
SWAP_WEIGHT = 3
SHIFT_WEIGHT = 3
RUN_SHIFT_WEIGHT = 2
REASSIGN_WEIGHT = 2
# The random moves by which a bee perturbs its source, and a scout the best plan.
NEIGHBOUR_MOVES = 3
SCOUT_MOVES = 10
# A descent ends after this many moves without a gain, for each order.
TRIES_PER_ORDER = 8
# The work of timing a plan: once; for each order; and for each order on each machine, without and with a calendar.
TIMING_WORK = 100
TIMING_ORDER_WORK = 6
TIMING_MACHINE_WORK = 6
TIMING_CALENDAR_WORK = 25

# Look-ahead

# Futures are drawn from the last MOST_HISTORY arrivals, once there are LEAST_HISTORY.
LEAST_HISTORY = 30
MOST_HISTORY = 300
# Beyond this, what comes matters little beside what is there, and a rule is a poor stand-in for the colony.
LOOK_AHEAD_MOST_ORDERS = 60
# Arrivals that span less than this many mean durations are one burst, and say nothing of a rate.
LEAST_HISTORY_SPAN = 10
# How many orders compete to go first, the plan's own choice among them.
CANDIDATES = 6
# The orders in one future, and the most futures that are played however much work is allowed.
FUTURE_ORDERS = 60
MOST_FUTURES = 1500
# A candidate replaces the plan's choice if it saves LEAST_SAVING beyond this many standard errors.
LEAST_STANDARD_ERRORS = 0.5
LEAST_SAVING = 1e-6
# The k of the ATC-like rule under which futures are played.
ROLLOUT_K = 1.5
# The work of a future: to draw each order; to run an order; and to weigh each order that waits then.
FUTURE_ORDER_WORK = 12
ROLLOUT_STEP_WORK = 25
ROLLOUT_QUEUE_WORK = 4

# --- Annealing, for cutters with changeovers

# The typical rise in cost is a running median: each rise multiplies it by one of these.
RISE_UP = 1.02
RISE_DOWN = 0.98
# How often a step makes one of the descent's moves, and not a shift of a block.
OTHER_MOVE_ONE_IN = 3
# A shift moves at most this many orders, mostly few. It is the best of up to so many that are drawn, at this much work.
LONGEST_SHIFTED = 20
MOST_SHIFTS_DRAWN = 24
SHIFT_DRAWING_WORK = 290
# The first visit has this many steps for each order. From the second figure on, a visit may start at the most
# temperature, which is a share of the typical rise.
FIRST_STEPS_PER_ORDER = 20
WARM_STEPS_PER_ORDER = 500
MOST_TEMPERATURE = 0.15
