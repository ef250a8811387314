"""The tuning values of the shop's solvers.

Numba freezes them into the kernels, so they cost nothing and cannot be set at run time. A change to any of them
can alter a decision, and so needs a new `SOLVER_VERSION`. A `ONE_IN` value of 4 is a chance of a quarter.
"""

from dispatcher.colony.hive import Rules

# --- The problem

# Orders are allowed fewer sub-batches where they would come to more operations than this.
MOST_OPERATIONS = 4_000
# A time unit that a rushed order waits outweighs this many of anything else.
RUSH_WEIGHT = 1000.0

# --- Before and after the search

# A rule that completes the last plan splits each new batch into this many sub-batches.
WARM_START_LOTS = 2
# A new order is tried in the last plan after each of these shares of its slack.
SHARES_OF_SLACK = (0.0, 0.5, 0.8)
# Merging needless sub-batches ends once the rows that it has timed hold this many numbers.
MOST_MERGING_WORK = 300_000

# --- Dispatching rules

# Where ranks change with time, a queue is ranked anew after one pick for every so many operations in it.
QUEUED_PER_PICK_BETWEEN_RANKINGS = 8
# The apparent tardiness cost falls with slack, measured in this many times the order's remaining work.
ATC_LOOK_AHEAD = 2.0
# The base of that fall for an order that has no due date.
ATC_DECAY_WITHOUT_DUE_DATE = 30.0
# Job-shop ATC: slack is counted in this many mean times of the queue, after waits of this many times the later work.
JOB_ATC_LOOK_AHEAD = 3.0
JOB_ATC_WAIT_FACTOR = 2.0
# With more slack than this, in those units, all orders are equally at ease.
JOB_ATC_MOST_SLACK = 1000.0
# The composite rule's weights, as `composite_rank` uses them. All but the setup's were fitted by the cross-entropy
# method on made-up streams of orders, at loads of 85 to 95% and with due dates at 1.5 to 5 times the work.
COMPOSITE_SETUP_WEIGHT = 3.0
COMPOSITE_OWN_QUEUE_WEIGHT = 2.65
COMPOSITE_LEAST_LOAD = 0.27
COMPOSITE_CROWDED_RUN_WEIGHT = 0.77
COMPOSITE_NEXT_STEP_WEIGHT = 2.15
COMPOSITE_BUSY_WEIGHT = 0.34
COMPOSITE_HEAD_START = 0.7
COMPOSITE_LEAD_FACTOR = 3.15
COMPOSITE_SLACK_SCALE = 4.1
COMPOSITE_MOST_EASE = 30.0

# --- Our colony

COLONY = Rules(sources=4, onlookers=4, limit=20)
# A scout splits each batch into 1, 2, 4, ... sub-batches: one of this many powers of two.
SCOUT_LOT_COUNTS = 5
# How often a bee does not cross its source with another.
SKIP_CROSSOVER_ONE_IN = 4
# A crossover takes over one batch in n, with n drawn from this range.
CROSSOVER_LEAST_ONE_IN = 2
CROSSOVER_MOST_ONE_IN = 4
# How often it leaves every operation to whoever would finish it first.
FREE_WORKERS_ONE_IN = 2
# Then the bee resizes up to this many sub-batches. Most resizes split; some shift pieces or merge.
MOST_RESIZES = 4
RESIZE_WITHOUT_SPLIT_ONE_IN = 4
# Now and then it resizes as many again for every few slots, counting no more slots than the most.
MANY_RESIZES_ONE_IN = 4
MANY_RESIZES_SLOTS_EACH = 8
MANY_RESIZES_MOST_SLOTS = 200
# A visit has this many steps of annealing, and one more for every few steps that the colony has taken.
FIRST_VISIT_STEPS = 200
STEPS_TAKEN_PER_EXTRA_STEP = 6
# The steps between two looks at whether the round is over.
STEPS_AT_A_TIME = 10
# How often a makespan is annealed, where batches can be split. The tabu search does not change sizes.
ANNEAL_MAKESPAN_ONE_IN = 2
# Where there are workers: how often a makespan is left to the tabu search, which ignores them, and up to what multiple
# of its best makespan its plans are then tried with workers.
TABU_WITH_WORKERS_ONE_IN = 4
STAFFED_UP_TO = 1.02
# How often a visit fills the workers' gaps after each move, and from how many places ahead at most.
FILL_GAPS_ONE_IN = 2
MOST_REACH = 20

# --- Annealing

# The highest temperature at which a visit starts, as a share of the typical rise in cost.
MOST_TEMPERATURE = 0.2
# How often each move is drawn, relative to the others. The last two only where a batch can be split.
REASSIGN_WEIGHT = 30
RELOCATE_WEIGHT = 25
REASSIGN_RUN_WEIGHT = 15
SLIDE_WEIGHT = 10
SPLIT_WEIGHT = 8
SHIFT_PIECES_WEIGHT = 12
# How often a move changes a worker instead, where there is a choice.
RESTAFF_ONE_IN = 12
# A makespan or a tardiness is flat under most moves. This much of the flow time is added, to show the way across.
FLOW_TIME_WEIGHT_IN_MAKESPAN = 0.3
FLOW_TIME_WEIGHT_IN_TARDINESS = 0.02
# Where there are workers, the mean time at which they are done takes its place in a makespan.
LEAVING_TIME_WEIGHT_IN_MAKESPAN = 1.0
# The typical rise is a running median: each rise multiplies it by one of these.
TYPICAL_RISE_UP = 1.02
TYPICAL_RISE_DOWN = 0.98
# The sequence is sorted by time again after more than this many accepted moves.
MOVES_BETWEEN_SORTS = 20

# --- Moves

# How often a resize moves just the pieces that fill no transfer lot.
MOVE_REMAINDER_ONE_IN = 3
# How often a split hands over the drawn amount's complement, which tends to be the larger part.
SPLIT_COMPLEMENT_ONE_IN = 2
# How often a shift between unequal sub-batches merges them.
MERGE_ONE_IN = 6
# A relocated operation passes up to this many others, mostly few; one more if it stays on its machine.
MOST_PASSES = 4
# Where workers or cards are shared: how often it passes operations on any machine, and up to how many.
PASS_ANY_ONE_IN = 2
MOST_PASSES_OF_ANY = 20
# How often it moves without the other steps of its sub-batch, where routes have branches.
MOVE_ALONE_ONE_IN = 2
# How often a run that changes machine is exchanged for one that comes back.
EXCHANGE_RUNS_ONE_IN = 2
# What slides, relative to the others. An assembly is also orders that wait for each other.
SLIDE_ASSEMBLY_WEIGHT = 1
SLIDE_ORDER_WEIGHT = 2
SLIDE_SUB_BATCH_WEIGHT = 2
# How often all of its steps slide.
SLIDE_ALL_STEPS_ONE_IN = 2

# --- Tabu search

# A visit ends after its annealing steps divided by this, or the most, have brought no gain.
ANNEALING_STEPS_PER_TABU_STEP = 4
MOST_TABU_STEPS_WITHOUT_GAIN = 1000
# A move is tabu for the least tenure, plus half the critical path's operations, plus a draw below their number and
# the spread.
LEAST_TENURE = 2
TENURE_SPREAD = 4
# Noise of up to this share of the makespan, far below any real difference, breaks ties at random.
TIE_NOISE = 1e-7

# --- The colony for tardiness

LATENESS_COLONY = Rules(sources=1, onlookers=1, limit=20)
# For the sketch, the schedules built from it, the priorities and the operations: the shares of a visit's work (also
# where the sketch is all there is to a shop), and the first temperatures, in usual step times at the usual penalty.
STAGE_SHARES = (0.12, 0.05, 0.2, 0.7)
STAGE_SHARES_ON_ONE_POOL = (1.0, 0.0, 0.0, 0.02)
STAGE_TEMPERATURES = (1.0, 0.0, 0.3, 1.0)
# A move among shorter routes than this upsets less, and the operations are annealed that much cooler.
STEPS_FOR_FULL_HEAT = 10
# A visit draws a factor on all temperatures. With a share x of a stage left, they stand at x (x + the tail).
LEAST_HEAT = 0.3
HEAT_SPREAD = 1.0
COOLING_TAIL = 0.2
# A visit's work is this much for each operation, and a share of all work so far.
FIRST_VISIT_WORK_PER_OPERATION = 2000.0
VISIT_GROWTH = 0.4
# How often a visit goes straight to the operations.
ONLY_POLISH_ONE_IN = 2
# A time unit by which any order ends later counts as this share of the usual penalty, to show the way across plateaus.
HOLDING_COST = 0.02
# The sketch allows up to this many times the work that follows a pool for queues.
MOST_QUEUEING = 1.5
# The work between two looks at whether the round is over.
WORK_AT_A_TIME = 50_000
# The sketch follows this many pools, the busiest of so many sets of machines and as many of workers.
SKETCHED_POOLS = 4
CANDIDATE_POOLS = 16
# With a larger table of families by projects, it takes every setup as paid.
MOST_SKETCHED_SETUPS = 250_000
# Where setups depend on the sequence, it moves runs of up to this many projects. How often it exchanges two.
LONGEST_SKETCHED_RUN = 14
SKETCH_EXCHANGE_ONE_IN = 3
# Keeps the sequence of projects that bring the busiest pool no work.
PRIORITY_PER_PLACE = 1e-6
# Up to this many times its work left comes off an operation's priority.
MOST_PACE = 2.0
# In usual step times: how early all orders, or one, may claim a machine, and how far a priority moves.
MOST_COMMON_NOTICE = 0.6
MOST_NOTICE = 1.5
LEAST_SHIFT = 0.5
MOST_SHIFT = 20.0
# How often a late order goes back or an early one forward, and how often an order's notice is drawn anew.
CONTRARY_SHIFT_ONE_IN = 3
NEW_NOTICE_ONE_IN = 4
# How often the operation that moves need not be critical, and how often it changes its machine.
ANY_OPERATION_ONE_IN = 3
OTHER_MACHINE_ONE_IN = 2
# It passes up to this many others on the machine, each within so many places of the last.
MOST_LATE_PASSES = 6
FURTHEST_NEIGHBOUR = 200
# A move is given up once the order that should gain is timed and the cost is this many temperatures too high.
HOPELESS_RISE = 3.0
# But not before it has been followed for this many places.
LEAST_PLACES_OF_HOPE = 100
# The critical operations are found anew after this many kept moves, and one more for every few operations.
LEAST_MOVES_BETWEEN_SURVEYS = 10
OPERATIONS_PER_MOVE = 10
# Or after this many times the work of finding them.
ANNEALING_PER_SURVEY = 4
# The share of the effort that it has where our general colony must follow: for sizes, cards or frozen work.
LATENESS_SHARE = 0.6

# --- The published colony

# The population is 1.5 times the most sub-batches, and half of it are employed bees.
PAPER_SOURCES_PER_SLOT = 0.75
PAPER_LEAST_SOURCES = 2
PAPER_MOST_SOURCES = 300
PAPER_LIMIT = 8
# How often a scout that replaces a source gives an operation its fastest machine.
PAPER_FASTEST_MACHINE_SHARE = 0.8
# A random split starts from equal sizes, and shifts pieces this often for each sub-batch.
PAPER_SHIFTS_PER_LOT = 2
# How often a moved operation also draws a new machine.
PAPER_REASSIGN_ONE_IN = 2

# --- The work that is charged, in roughly nanoseconds. It fixes how much a round does.

WORK_PER_ANNEALING_STEP = 120
WORK_PER_TIMED_OPERATION = 9
WORK_PER_TIMED_OPERATION_WITH_SHIFTS = 30
WORK_FACTOR_UNLESS_PLAIN = 2
WORK_FACTOR_WITH_WORKERS = 3
WORK_PER_UNTANGLED_OPERATION = 12
WORK_PER_STAFFED_OPERATION = 50
WORK_PER_TIMED_SLOT = 5
WORK_PER_TIMED_KIT_SLOT = 16
WORK_PER_SORTED_OPERATION = 15
WORK_PER_RULE_OPTION = 50
WORK_PER_RULE_OPERATION = 100
WORK_PER_RULE_LANE = 3
WORK_PER_TABU_STEP = 200
WORK_PER_TABU_OPERATION = 10
WORK_PER_TABU_OPTION = 24
WORK_PER_PLACE_ON_OTHER_MACHINE = 28
WORK_PER_PLACE_ON_OWN_MACHINE = 16
WORK_PER_PAPER_EVALUATION = 200
WORK_PER_PAPER_SLOT = 10
WORK_PER_PAPER_SCOUTED_OPERATION = 25
WORK_PER_SKETCH_MOVE = 50
WORK_PER_SKETCHED_PLACE = 3
WORK_PER_LATE_MOVE = 200
WORK_PER_RETIMED_OPERATION = 12
WORK_PER_RETIMED_OPERATION_UNLESS_SIMPLE = 30
WORK_PER_SURVEYED_OPERATION = 45
