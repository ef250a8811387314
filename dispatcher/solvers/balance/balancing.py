"""Chooses how to balance a line, and checks the result in plain Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.colony.kernels import Ints, lower
from dispatcher.solvers.balance import colony, paper, parameters
from dispatcher.solvers.balance.line import FORWARD, Line, evaluate, layers, new_line, new_times, row_width
from schemas.balance import Assignment, BalanceModel
from schemas.errors import InputError, shown

# Times are rounded to nine places.
_TOLERANCE = 1e-8


class NoBalance(InputError):
    """Names a task that cannot be given to anybody."""


@dataclass(frozen=True)
class Balance:
    cycle: float
    bound: float
    assignments: list[Assignment]
    # Where each worker stands, as the number of a workstation.
    places: dict[str, int]


def balance(
    model: BalanceModel,
    workers: Sequence[str],
    method: str,
    effort: Effort,
    homes: Mapping[str, int] | None = None,
    last: Sequence[Assignment] = (),
) -> Balance:
    """With `homes`, a second search moves as few people from them as it can. `last` is the warm start."""
    tasks = model.in_order()
    for task in tasks:
        if model.tasks[task].times.keys().isdisjoint(workers):
            raise NoBalance(f"nobody can do task {shown(task)}")
    line = new_line(model, tasks, workers, homes or {})
    if method == "rpw":
        row = _by_positional_weight(line)
    elif method != "abc":
        variant = "abc3" if method == "paper" else method
        row = effort.search(lambda seed: paper.found_colony(line, variant, seed)).best
    else:
        starts = [_row_of(line, tasks, last)] if last else []
        until = parameters.SHORTENING_SHARE if homes else 1.0
        patience = parameters.LEAST_PATIENCE + len(tasks) ** 2 if homes is not None else np.inf
        best = effort.search(lambda seed: colony.found_colony(line, starts, line.bound, seed), until, patience)
        row = best.best if best.cost < np.inf else _by_positional_weight(line)
        if homes:
            row = _with_fewest_moves(line, row, starts, effort=effort, patience=patience)
    return _described(model, line, row, tasks=tasks, workers=workers)


def _with_fewest_moves(line: Line, shortest: Ints, others: Sequence[Ints], effort: Effort, patience: float) -> Ints:
    """A balance with the cycle time of `shortest`, in which as many people as can be stay at home."""
    times = new_times(line)
    cycle, _ = evaluate(line, times, shortest)
    line = line._replace(keep_homes=True)
    starts = sorted([*others, shortest.copy()], key=lambda start: evaluate(line, times, start))
    return effort.search(lambda seed: colony.found_colony(line, starts, cycle, seed), patience=patience).best


def _by_positional_weight(line: Line) -> Ints:
    """Ranked positional weights (Helgeson and Birnie, 1961) at rising trial times, with the workers as listed."""
    by_weight = np.argsort(-line.weight[FORWARD], kind="stable")
    row = np.concatenate([np.zeros(row_width(line)), by_weight, np.arange(len(line.time))]).astype(np.int32)
    decoder = paper.new_decoder(line)
    balances = []
    for trial in range(parameters.RPW_TRIALS):
        cycle, _ = paper.decode(line, decoder, row, line.bound * (1 + trial * trial / 100))
        balances.append((cycle, row[: row_width(line)].copy()))
    _, best = min(balances, key=lambda each: each[0])
    return best


def _row_of(line: Line, tasks: Sequence[str], assignments: Sequence[Assignment]) -> Ints:
    """An earlier balance, with its workers at home. A place whose worker is gone goes to one who has no home."""
    index = {name: number for number, name in enumerate(tasks)}
    row = np.zeros(row_width(line), np.int32)
    order, places, workers = layers(line, row)
    ranked = sorted(assignments, key=lambda each: (each.station, each.start, each.end, index[each.task]))
    order[:] = [index[each.task] for each in ranked]
    places[order] = [(each.station - 1) * line.sides + "LR".index(each.side) for each in ranked]
    at_home = {place: worker for worker, place in enumerate(line.home.tolist()) if place >= 0}
    others = (worker for worker in range(len(line.time)) if line.home[worker] < 0)
    workers[:] = [at_home[place] if place in at_home else next(others) for place in range(line.workstations)]
    return row


def _described(model: BalanceModel, line: Line, row: Ints, tasks: Sequence[str], workers: Sequence[str]) -> Balance:
    times = new_times(line)
    cycle, _ = evaluate(line, times, row)
    order, places, worker_at = (layer.tolist() for layer in layers(line, row))
    assignments = []
    for task in order:
        worker = worker_at[places[task]]
        end = float(times.end[task])
        if line.time[worker, task] == line.impossible:
            raise NoBalance(f"no balance was found in which someone who can do task {shown(tasks[task])} gets it")
        station, side = divmod(places[task], line.sides)
        assignments.append(
            Assignment(
                task=tasks[task],
                station=station + 1,
                side="R" if side else "L",
                worker=workers[worker],
                start=max(0.0, round(end - line.time[worker, task], 9)),
                end=round(end, 9),
            )
        )
    assignments.sort(key=lambda each: (each.station, each.side, each.start, each.end))
    _check(model, assignments)
    standing = {workers[worker]: place for place, worker in enumerate(worker_at) if worker < line.people}
    return Balance(cycle=round(cycle, 9), bound=round(line.bound, 9), assignments=assignments, places=standing)


def _check(model: BalanceModel, assignments: list[Assignment]) -> None:
    placed = {each.task: each for each in assignments}
    posts = {(each.station, each.side, each.worker) for each in assignments}
    if len(placed) != len(model.tasks) or len({worker for *_, worker in posts}) != len(posts):
        raise SearchError("a task is missing, or a worker stands in two places")
    for name, each in placed.items():
        task = model.tasks[name]
        if model.sides == 2 and task.side not in ("E", each.side):
            raise SearchError(f"task {name} is on the wrong side")
        for before in (placed[other] for other in task.after):
            if before.station > each.station or (
                before.station == each.station and lower(each.start + _TOLERANCE, before.end)
            ):
                raise SearchError(f"task {name} comes too early")
    if any(a.worker == b.worker and lower(b.start + _TOLERANCE, a.end) for a, b in pairwise(assignments)):
        raise SearchError("two tasks overlap")
