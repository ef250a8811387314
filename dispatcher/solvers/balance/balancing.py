"""Chooses how to balance a line, and checks the result in plain Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.colony.kernels import Ints, lower
from dispatcher.solvers.balance import colony, paper
from dispatcher.solvers.balance.line import FORWARD, Line, evaluate, layers, new_line, new_times, row_width
from schemas.balance import Assignment, BalanceModel
from schemas.errors import InputError, shown

_SHORTENING_SHARE = 0.65
_TRIAL_CYCLES = 30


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
        starts, until = [_row_of(line, tasks, last)] if last else [], _SHORTENING_SHARE if homes else 1.0
        patience = 5 + len(tasks) ** 2 if homes is not None else np.inf
        best = effort.search(lambda seed: colony.found_colony(line, starts, line.bound, seed), until, patience)
        row = best.best if best.cost < np.inf else _by_positional_weight(line)
        if homes:
            calm, cycle = line._replace(calm=True), evaluate(line, new_times(line), row)[0]
            calm_starts = sorted([*starts, row.copy()], key=lambda start: evaluate(calm, new_times(line), start))
            row = effort.search(lambda seed: colony.found_colony(calm, calm_starts, cycle, seed), 1.0, patience).best
    return _described(model, line, tasks, workers, row)


def _by_positional_weight(line: Line) -> Ints:
    """Ranked positional weights (Helgeson and Birnie, 1961) at rising trial times, with the workers as listed."""
    genes = [np.argsort(-line.weight[FORWARD], kind="stable"), np.arange(len(line.time))]
    row, decoder, results = (
        np.concatenate([np.zeros(row_width(line)), *genes]).astype(np.int32),
        paper.new_decoder(line),
        [],
    )
    for step in range(_TRIAL_CYCLES):
        results.append((paper.decode(line, decoder, row, line.bound * (1 + step * step / 100))[0], step, row.copy()))
    return min(results)[2][: row_width(line)]


def _row_of(line: Line, tasks: Sequence[str], assignments: Sequence[Assignment]) -> Ints:
    """An earlier balance, with its workers at home. A place whose worker is gone goes to one who has no home."""
    index = {name: number for number, name in enumerate(tasks)}
    row = np.zeros(row_width(line), np.int32)
    order, places, workers = layers(line, row)
    ranked = sorted(assignments, key=lambda each: (each.station, each.start, each.end, index[each.task]))
    order[:] = [index[each.task] for each in ranked]
    places[order] = [(each.station - 1) * line.sides + (each.side == "R") for each in ranked]
    at_home = {place: worker for worker, place in enumerate(line.home.tolist()) if place >= 0}
    others = (worker for worker in range(len(line.time)) if line.home[worker] < 0)
    workers[:] = [at_home[place] if place in at_home else next(others) for place in range(line.workstations)]
    return row


def _described(model: BalanceModel, line: Line, tasks: Sequence[str], workers: Sequence[str], row: Ints) -> Balance:
    times = new_times(line)
    cycle = evaluate(line, times, row)[0]
    order, places, staff = (layer.tolist() for layer in layers(line, row))
    assignments = []
    for task in order:
        worker, end = staff[places[task]], float(times.end[task])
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
    standing = {workers[worker]: place for place, worker in enumerate(staff) if worker < line.people}
    return Balance(round(cycle, 9), round(line.bound, 9), assignments, standing)


def _check(model: BalanceModel, assignments: list[Assignment]) -> None:
    placed = {each.task: each for each in assignments}
    staff = {(each.station, each.side, each.worker) for each in assignments}
    if len(placed) != len(model.tasks) or len({worker for *_, worker in staff}) != len(staff):
        raise SearchError("a task is missing, or a worker stands in two places")
    for name, each in placed.items():
        task = model.tasks[name]
        if model.sides == 2 and task.side not in ("E", each.side):
            raise SearchError(f"task {name} is on the wrong side")
        for before in (placed[other] for other in task.after):
            if before.station > each.station or (
                before.station == each.station and lower(each.start + 1e-8, before.end)
            ):
                raise SearchError(f"task {name} comes too early")
    if any(a.worker == b.worker and lower(b.start + 1e-8, a.end) for a, b in pairwise(assignments)):
        raise SearchError("two tasks overlap")
