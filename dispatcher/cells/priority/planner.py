"""Plans a priority cell: from the floor to a problem, and from the solver's queue to a draft."""

import math
from functools import partial

import numpy as np

from dispatcher.cells.drafts import ALL_LISTED, Draft, NextPieces, Pick, listed_with
from dispatcher.cells.kinds import comes_in_bursts
from dispatcher.cells.priority.bookkeeping import CutterBookkeeping
from dispatcher.cells.priority.learned_times import joint_pace, stated_changeover
from dispatcher.cells.priority.orders import CutterFloor
from dispatcher.cells.priority.problem import (
    CutterMemory,
    CutterSituation,
    Waiting,
    column,
    is_plain,
    silences,
    waiting_orders,
)
from dispatcher.cells.priority.queues import COLONY_SHARE, Foresee, Queue, Rival, Search, general_queue, plain_queue
from dispatcher.cells.priority.reasons import FORESEEN_MEASURE, Choice, passed_over_for_a_changeover, reason
from dispatcher.cells.priority.standing_plan import standing_queue, with_order
from dispatcher.cells.supply import shortage
from dispatcher.colony.effort import Effort
from dispatcher.colony.hive import ROUND_WORK
from dispatcher.solvers.priority import foresight
from schemas.messages import Memory, PlannedJob, RunnerUp
from schemas.priority import PrioritySettings

# More futures than these rounds allow were measured to choose no better.
_MOST_FORESIGHT_ROUNDS = 3


class CutterPacing:
    def has_room(self, floor: CutterFloor, memory: Memory | None) -> bool:
        return True

    def can_confirm(self, floor: CutterFloor, memory: Memory | None) -> bool:
        return True

    def more_may_follow(self, floor: CutterFloor, event_type: str) -> bool:
        return comes_in_bursts(event_type)


class CutterPlanner:
    fallback_rule = "atc"

    def __init__(self, settings: PrioritySettings, bookkeeping: CutterBookkeeping) -> None:
        self._settings = settings
        self._bookkeeping = bookkeeping

    def draft(self, situation: CutterSituation, method: str, effort: Effort) -> Draft:
        floor = situation.floor
        draft = Draft(method, "profit", listed_with(effort))
        situation.note_running_jobs(draft)
        if waiting := waiting_orders(situation, draft):
            search = Search(self._settings, method, effort, self._foresight(situation, waiting, method, effort))
            plan_queue = plain_queue if is_plain(self._settings, situation, waiting) else general_queue
            queue = plan_queue(search, situation, waiting)
            _note_orders(draft, situation, waiting, queue)
            _list_jobs(draft, self._settings, situation, waiting, queue)
        draft.objective = _profit(floor, draft)
        return draft

    def follow(self, situation: CutterSituation, listed: int = ALL_LISTED) -> Draft:
        draft = Draft(self._settings.method, "profit", listed)
        situation.note_running_jobs(draft)
        if waiting := waiting_orders(situation, draft):
            queue = standing_queue(self._settings, situation, waiting)
            _note_orders(draft, situation, waiting, queue)
            _list_jobs(draft, self._settings, situation, waiting, queue)
        return draft

    def fit_in(self, situation: CutterSituation, order: str) -> Memory | None:
        draft = Draft(self._settings.method, "profit", listed=0)
        situation.note_running_jobs(draft)
        waiting = waiting_orders(situation, draft)
        names = [each.order for each in waiting.orders] if waiting else []
        if waiting is None or order not in names:
            return situation.memory
        return with_order(self._settings, situation, waiting, names.index(order))

    def _foresight(self, situation: CutterSituation, waiting: Waiting, method: str, effort: Effort) -> Foresee | None:
        """Look-ahead serves a single cutter that is about to be given one of a few orders, all free to go."""
        settings = self._settings
        arrivals = self._bookkeeping.arrivals
        wanted = settings.look_ahead and method == "abc" and not settings.least_gain
        choosing = situation.ready and not waiting.fixed
        simple = len(settings.machines) == 1 and not settings.has_changeovers and not waiting.turns
        known = len(arrivals) >= foresight.LEAST_HISTORY and len(waiting.orders) <= foresight.MOST_ORDERS
        if not (wanted and choosing and simple and known) or any(map(situation.earliest, waiting.orders)):
            return None
        unit = situation.clock.unit_seconds
        arrived, duration, allowance, penalty = np.array(arrivals).T.copy()
        duration *= joint_pace(situation.floor)
        past = foresight.Past(np.round(arrived - situation.clock.now, 6) / unit, duration, allowance / unit, penalty)
        work = int(min(_MOST_FORESIGHT_ROUNDS, (1 - COLONY_SHARE) * settings.budget_ms) * ROUND_WORK)
        return partial(foresight.look_ahead, past=past, hours=situation.forecast.hours, seed=effort.seed, work=work)


def _note_orders(draft: Draft, situation: CutterSituation, waiting: Waiting, queue: Queue) -> None:
    floor = situation.floor
    now = floor.clock.now
    unit = floor.clock.unit_seconds
    planned = [waiting.orders[number] for number in queue.orders]
    draft.method = queue.method
    draft.sequence = [order.order for order in planned]
    memory = CutterMemory(sequence=draft.sequence)
    if len(floor.settings.machines) > 1:
        memory["machines"] = queue.machine
        if floor.edition > 1 and (left_alone := silences(situation, waiting)).any():
            memory["silences"] = left_alone.tolist()
    draft.memory = memory
    running = dict(draft.ends)
    draft.ends.update(zip(draft.sequence, (now + unit * np.array(queue.end)).tolist(), strict=True))
    draft.ends.update({name: max(end, draft.ends[name]) for name, end in running.items()})
    for order, begin in zip(planned, queue.begin, strict=False):
        if order.material:
            draft.starts[order.order] = NextPieces(now + begin * unit, order.unreleased)
    if len(planned) < len(waiting.orders):
        _note_unserved(draft, situation, waiting)


def _note_unserved(draft: Draft, situation: CutterSituation, waiting: Waiting) -> None:
    """They lack material, or wait for an order that does."""
    planned = set(draft.sequence)
    unserved = {order.order: order for order in waiting.orders if order.order not in planned}
    short = []
    for name, order in unserved.items():
        if (use := order.use) and unserved.keys().isdisjoint(order.awaits):
            draft.blocked[name] = shortage(situation.floor, use)
            short.append(name)
    situation.without_stranded(draft, list(unserved.values()), left_out=short)


def _list_jobs(
    draft: Draft, settings: PrioritySettings, situation: CutterSituation, waiting: Waiting, queue: Queue
) -> None:
    floor = situation.floor
    listed = queue.orders[: draft.listed + len(queue.picks)]
    draft.unlisted = len(queue.orders) - len(listed)
    for place, number in enumerate(listed):
        order = waiting.orders[number]
        setup = stated_changeover(floor, queue.setup[place])
        job = PlannedJob(
            order=order.order,
            machine=floor.settings.machines[queue.machine[place]],
            start=floor.clock.instant(queue.begin[place]),
            end=floor.clock.instant(queue.end[place]),
            duration=setup + order.time_left,
            part=order.part or None,
            quantity=order.unreleased if order.is_counted else None,
            setup=setup or None,
        )
        draft.jobs.append(job)
        if place in queue.picks:
            rival = _runner_up(waiting, queue.picks[place])
            staying = (waiting.orders[other] for other in queue.orders[len(queue.picks) :])
            spared = passed_over_for_a_changeover(settings, situation, job, staying)
            choice = Choice(method=queue.method, fixed=number < waiting.fixed, rival=rival, spared=spared)
            why = reason(situation, order, job, choice)
            draft.picks.append(Pick(job, why, rival))


def _runner_up(waiting: Waiting, rival: Rival | None) -> RunnerUp | None:
    if rival is None:
        return None
    return RunnerUp(
        order=waiting.orders[rival.order].order,
        extra_cost=round(rival.extra_cost, 6),
        measure=FORESEEN_MEASURE if rival.foreseen else "penalty",
        exact=rival.exact,
    )


def _profit(floor: CutterFloor, draft: Draft) -> float:
    planned = [floor.book.open[name] for name in draft.ends]
    ends = np.fromiter(draft.ends.values(), float)
    late = np.maximum(0.0, ends - column(planned, "due")) / floor.clock.unit_seconds
    return math.fsum((column(planned, "revenue") - column(planned, "penalty") * late).tolist())
