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
# Merging needless sub-batches ends once the rows that it has timed hold this many numbers.
MOST_MERGING_WORK = 300_000

# --- Dispatching rules

# Where ranks change with time, a queue is ranked anew after one pick for every so many operations in it.
QUEUED_PER_PICK_BETWEEN_RANKINGS = 8
# The apparent tardiness cost falls with slack, measured in this many times the order's remaining work.
ATC_LOOK_AHEAD = 2.0
# The base of that fall for an order that has no due date.
ATC_DECAY_WITHOUT_DUE_DATE = 30.0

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
# The threshold scales with u / (this - u) for a uniform u, which stands in for an exponential draw.
THRESHOLD_POLE = 1.2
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
