"""The colony of Jardzioch and Bulwan (2013): random sources, and an exchange of two adjacent orders as the move."""

from dataclasses import replace

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import inner, kernel
from dispatcher.colony.sequences import random_sequence
from dispatcher.colony.streams import below
from dispatcher.solvers.priority import parameters
from dispatcher.solvers.priority.backlog import Backlog, total_penalty


def found_colony(backlog: Backlog, revenue: float, seed: int) -> Colony:
    rules = replace(parameters.PAPER_COLONY, reward=revenue)
    return Colony(_advance, backlog, new_hive(rules, len(backlog.due), [], seed), bound=0.0)


@inner
def _exchange_adjacent(backlog: Backlog, hive: Hive) -> None:
    sequence = hive.foods[TRIAL]
    if len(sequence) > 1:
        k = below(hive.stream, len(sequence) - 1)
        sequence[k], sequence[k + 1] = sequence[k + 1], sequence[k]


@inner
def _evaluate(backlog: Backlog, hive: Hive, fresh: bool) -> bool:
    rate(hive, total_penalty(backlog, hive.foods[TRIAL]), 0.0)
    charge(hive, parameters.PAPER_EVALUATION_WORK + parameters.PAPER_ORDER_WORK * len(backlog.due))
    return False


_round = round_of(random_sequence, _exchange_adjacent, _evaluate)


@kernel
def _advance(backlog: Backlog, hive: Hive) -> None:
    _round(backlog, hive)
