"""Chooses how to sequence a backlog (a rule, the exact method or a colony) and checks the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Floats, Ints, lower
from dispatcher.colony.sequences import checked, completed
from dispatcher.solvers.priority import colony, exact, paper, parameters
from dispatcher.solvers.priority.backlog import (
    Backlog,
    costs_of_going_first,
    insert_newcomers,
    prefer_due_dates,
    total_penalty,
)
from dispatcher.solvers.priority.rules import by_rule
from schemas.priority import RULES


@dataclass(frozen=True)
class Sequenced:
    sequence: list[int]
    method: str
    optimal: bool
    # Where the exact method ran: for each order, the least total penalty with that order first.
    if_first: Floats | None = None


def sequence_backlog(
    backlog: Backlog,
    method: str,
    effort: Effort,
    last_plan: Sequence[int] = (),
    revenue: float = 0.0,
    atc_k: float = parameters.ATC_K,
    exact_up_to: int = parameters.EXACT_MOST_ORDERS,
    until: float = 1.0,
    least_gain: float = 0.0,
    patience: float = INFINITY,
) -> Sequenced:
    """`last_plan` is the warm start. With a `least_gain` it is kept unless more than that is saved."""
    size = len(backlog.due)
    if_first = None
    if method == "abc" and size <= exact_up_to:
        sequence, if_first = exact.best_sequence(backlog)
        method = "exact"
        optimal = True
    elif method == "abc":
        starts = _starts(backlog, last_plan, atc_k, effort.brief)
        best = effort.search(lambda seed: colony.found_colony(backlog, starts, seed), until, patience)
        sequence = best.best
        optimal = best.optimal
    elif method == "paper" and size:
        best = effort.search(lambda seed: paper.found_colony(backlog, revenue, seed))
        sequence = best.best
        optimal = best.optimal
    else:
        sequence = by_rule(backlog, method if size else "fcfs", atc_k)
        optimal = False
    if method in ("abc", "exact"):
        checked(sequence, size)
        prefer_due_dates(backlog, sequence)
        # Equal plans are settled by due date and not by habit, so that a log replays alike however it was batched.
        if last_plan and least_gain:
            standing = _with_newcomers(backlog, last_plan)
            if not lower(total_penalty(backlog, sequence) + least_gain, total_penalty(backlog, standing)):
                sequence = standing
                optimal = False
    return Sequenced(checked(sequence, size), method, optimal, if_first)


def _with_newcomers(backlog: Backlog, last_plan: Sequence[int]) -> Ints:
    size = len(backlog.due)
    sequence = completed(last_plan, size)
    if (size - len(last_plan)) * size <= parameters.MOST_PLACES_TRIED:
        insert_newcomers(backlog, sequence, len(last_plan))
    return sequence


def _starts(backlog: Backlog, last_plan: Sequence[int], atc_k: float, brief: bool) -> list[Ints]:
    """Best first. They include every rule's, so that no rule beats the colony, unless the effort is brief."""
    size = len(backlog.due)
    starts = [_with_newcomers(backlog, last_plan)] if last_plan else []
    atc_ks = [] if brief else [atc_k]
    if size <= parameters.ATC_START_MOST_ORDERS and len(last_plan) < parameters.WARM_SHARE * size:
        atc_ks += [*parameters.ATC_START_KS, size / parameters.ATC_START_ORDERS_PER_K]
    starts += [by_rule(backlog, "atc", k) for k in dict.fromkeys(atc_ks)]
    starts += [by_rule(backlog, rule) for rule in (("edd", "wspt") if brief else RULES) if rule != "atc"]
    return sorted(starts, key=lambda start: total_penalty(backlog, start))


def patience_for(size: int) -> float:
    """The rounds without a gain after which a live search of that many orders is not likely to find one."""
    return parameters.PATIENCE_ROUNDS + size * size / parameters.PATIENCE_PAIRS_PER_ROUND


def extra_if_first(backlog: Backlog, plan: Sequenced) -> tuple[Ints, Floats]:
    """The front of the plan, and the penalty that putting each of those orders first would add."""
    front = np.array(plan.sequence[: parameters.RUNNER_UP_PLACES], np.int32)
    if plan.if_first is not None:
        return front, plan.if_first[front] - total_penalty(backlog, front)
    extra = np.empty(len(front))
    costs_of_going_first(backlog, front, extra)
    return front, extra


def runner_up(backlog: Backlog, plan: Sequenced) -> tuple[int, float] | None:
    """The best other order to put first, and the penalty that doing so would add."""
    if len(plan.sequence) < 2:
        return None
    front, extra = extra_if_first(backlog, plan)
    place = 1 + int(np.argmin(np.round(extra[1:], 9))) if plan.method in ("abc", "exact", "paper") else 1
    return int(front[place]), float(extra[place])
