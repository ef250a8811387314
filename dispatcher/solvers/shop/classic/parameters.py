"""The tuning values of the classic job shop's colony. Times are in usual step times, costs at the usual penalty."""

from dispatcher.colony.hive import Rules

# With more jobs, the general colony for tardiness does better.
MOST_JOBS = 40

COLONY = Rules(sources=40, onlookers=10, limit=2000)
# A scout ranks jobs by due date over penalty, each stretched by up to this much.
SCOUT_SPREAD = 2.0
# The chance that a bee crosses its source with another, and the most that it takes from that one.
CROSSOVER_CHANCE = 0.35
MOST_CROSSED_SHARE = 0.5
# The chance that it draws each job's priorities towards the job's end.
GATHER_CHANCE = 0.3
# The chance that it moves a job after a crossover too. A moved job changes places with another, or shifts.
MOVE_AFTER_CROSSOVER_CHANCE = 0.1
EXCHANGE_CHANCE = 0.33
MOST_SHIFT = 5.0
# A machine may wait for a job for between this share of the soonest one's time and all of it.
LEAST_DELAY = 0.5

# A visit's sweeps cool from this temperature to none.
SWEEPS = 4
TEMPERATURE = 0.15
# A time unit by which any job ends later counts as this share of the usual penalty.
HOLDING_COST = 0.02

# Two plans are alike if their jobs' ends differ by less than this on average. Over an epoch that falls to nothing.
ALIKE_WITHIN = 2.2
# Ends are compared in so many parts of the usual step time.
END_RESOLUTION = 50
FIRST_EPOCH_VISITS = 3000
EPOCH_GROWTH = 1.5

# The work that is charged, in roughly nanoseconds.
WORK_PER_BUILT_OPERATION = 60
WORK_PER_SWEPT_OPERATION = 24
WORK_PER_SWEPT_BLOCK = 6
