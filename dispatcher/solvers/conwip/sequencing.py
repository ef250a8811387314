"""Chooses how to sequence a line's runs for a given number of cards, and checks the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.colony.kernels import Ints
from dispatcher.colony.sequences import checked
from dispatcher.solvers.conwip import colony, exact, paper
from dispatcher.solvers.conwip.line import Cost, Line, cost_of
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.rules import by_rule

# Rules need finite due dates, so a run with none gets this one.
_NO_DUE_DATE = 1e12


@dataclass(frozen=True)
class Sequenced:
    sequence: list[int]
    cost: Cost
    method: str
    optimal: bool


def sequence_line(
    line: Line,
    method: str,
    effort: Effort,
    known: Sequence[Sequence[int]] = (),
    until: float = 1.0,
    enough: Cost | None = None,
    shortcut: bool = True,
) -> Sequenced:
    """`known` sequences are the warm start. The search ends early at a cost of `enough`."""
    optimal = False
    if method == "abc" and shortcut and exact.is_small(line):
        sequence = exact.best_sequence(line)
        method = "exact"
        optimal = True
    elif method == "abc":
        starts = [np.array(each, np.int32) for each in known] + ([_by_rule(line, "edd")] if line.timed else [])
        starts.sort(key=lambda start: cost_of(line, start))
        goal = enough or (0.0, makespan_bound(line))
        best = effort.search(lambda seed: colony.found_colony(line, starts[:1], goal, seed), until)
        sequence = best.best
        optimal = best.optimal and enough is None
    elif method == "paper":
        sequence = effort.search(lambda seed: paper.found_colony(line, seed), until).best
    else:
        sequence = _by_rule(line, method)
    runs = checked(sequence, len(line.part))
    if runs[: line.fixed] != list(range(line.fixed)):
        raise SearchError("a run that is fixed has moved")
    return Sequenced(runs, cost_of(line, sequence), method, optimal)


def makespan_bound(line: Line) -> float:
    """No sequence ends before some machine has had its first piece, done all its work, and passed its last piece on."""
    times = line.times[line.part]
    after = times[:, ::-1].cumsum(axis=1)[:, ::-1] - times
    before = times.cumsum(axis=1) - times
    start = np.maximum(line.free, line.free[0] + before.min(axis=0))
    return float((start + (times * line.size[:, None]).sum(axis=0) + after.min(axis=0)).max())


def _by_rule(line: Line, rule: str) -> Ints:
    """A rule sees a run as a job as long as its time at its slowest machine. Runs that may not start yet go last."""
    first = line.first_order[line.fixed : -1]
    length = (line.times[line.part].max(axis=1) * line.size)[line.fixed :]
    backlog = Backlog(length, np.minimum(line.due[first], _NO_DUE_DATE), line.penalty[first])
    ranked = by_rule(backlog, rule)
    ranked = ranked[np.argsort(line.earliest[first][ranked], kind="stable")]
    return np.concatenate([np.arange(line.fixed), line.fixed + ranked]).astype(np.int32)
