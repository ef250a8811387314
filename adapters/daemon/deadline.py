"""The deadline of each of a cell's searches.

The budget counts from the moment that the event came in, and keeps back what committing and publishing have lately
taken. While the machines work, the plan gets a full search. If nothing but the expected has happened since, the search
at the next release is one round from that plan: a confirmation. With many orders open it is also brief, and leaves
the plan to a full search that follows at once.

In a large cell, preparing a full search and laying out its plan take too long for a machine to sit through. There a
request for work gets a brief decision whatever has happened, and a full one that is under way is abandoned for it.
"""

import time
from collections.abc import Callable, Sequence

from adapters.daemon.background import BackgroundBudget
from adapters.jit.cores import usable_cores
from dispatcher.cells.cell import Cell
from dispatcher.cells.checkpoints import Abandoned, Checkpoint, carry_on
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.engine import Entry
from schemas.messages import Decision

# A search counts as stuck this long after twice its budget.
_STUCK_SECONDS = 2.0
# However late a search begins, it gets this share of the budget.
_LEAST_SHARE = 0.3
# A search that a machine is waiting for gives way to newer events only after this share of its time.
_UNINTERRUPTED_SHARE = 0.5
_MOST_ORDERS_PLANNED_IN_PASSING = 60
_MOST_ORDERS_ALWAYS_SEARCHED = 300
# A cell with more is large if preparing a search takes this share of the budget. A machine might sit through two.
_MOST_PREPARING_SHARE = 0.5
# Once full decisions have been abandoned for this long, one is finished, so that a busy floor still gets plans.
_LONGEST_ABANDONED_SECONDS = 5.0
# Kept back from the budget for a slow disk.
_SPARE_SHARE = 0.15
# The time to commit and publish is a moving average over about this many decisions.
_AVERAGED_DECISIONS = 3
# A search that has used this share of its time would have gone on with more.
_RESTLESS_SHARE = 0.4
_NO_TIME = 1e-9
REQUESTS_FOR_WORK = {"machine.ready", "job.finished"}
_EXPECTED_EVENTS = {*REQUESTS_FOR_WORK, "job.started", "tick", "clock.tick"}


class SearchDeadline:
    """At each step, call `note_entries`, `effort`, `checkpoint`, `decided` and `published`, in that order."""

    def __init__(
        self, has_new_events: Callable[[], bool], must_stop: Callable[[], bool], heartbeat: Callable[[], None]
    ) -> None:
        self._has_new_events = has_new_events
        self._must_stop = must_stop
        self._heartbeat = heartbeat
        self.wants_search = False
        # The last search ended by itself, well within its time.
        self.came_to_rest = True
        # The cell's circumstances at its last full search, unless that was used up by a release.
        self._searched_in: object = None
        self._work_requested = False
        self._cut_short = False
        self._publish_seconds = 0.0
        # From the start of the last full search to the end of its first round.
        self._preparing_seconds = 0.0
        # Times on the monotonic clock.
        self._event_arrived = 0.0
        self._search_ended = 0.0
        self._round_ended: float | None = None
        self._abandoned_since: float | None = None

    def note_entries(self, entries: Sequence[Entry]) -> None:
        requests = [entry for entry in entries if entry.type in REQUESTS_FOR_WORK]
        waited = time.time() - (requests or entries)[-1].received if entries else 0.0
        self._event_arrived = time.monotonic() - max(0.0, waited)
        self._work_requested = bool(requests)
        self._round_ended = None
        if any(entry.type not in _EXPECTED_EVENTS for entry in entries):
            self._searched_in = None

    def effort(self, cell: Cell, background: BackgroundBudget | None = None, *, brief: bool = False) -> Effort:
        """With `background`, the search has that budget, and gives way to any event. With `brief`, there is none."""
        started = time.monotonic()
        urgent = cell.waiting() and background is None
        settings = cell.settings
        budget: float = background.seconds if background else settings.budget_ms / 1000
        self.came_to_rest = True
        effort = Effort(colonies=1, rounds=1, stuck=lambda: time.monotonic() - started > 2 * budget + _STUCK_SECONDS)
        unchanged = self._searched_in is not None and self._searched_in == cell.circumstances()
        can_confirm = settings.method == "abc" and (unchanged or self._is_large(cell))
        self._cut_short = brief or (urgent and self._work_requested and can_confirm)
        if self._cut_short:
            self.came_to_rest = False
            effort.brief = brief or cell.open_orders() > _MOST_ORDERS_PLANNED_IN_PASSING
            return effort
        allowed = self._seconds_left(budget, started) if urgent else budget
        uninterrupted = _UNINTERRUPTED_SHARE if urgent else 0.0

        def progress() -> float:
            self._heartbeat()
            if self._round_ended is None:
                self._preparing_seconds = time.monotonic() - started
            self._round_ended = time.monotonic()
            share = (self._round_ended - started) / allowed
            if self._must_stop() or (self._has_new_events() and share >= uninterrupted):
                self._cut_short = True
                share = 1.0
            if share >= _RESTLESS_SHARE:
                self.came_to_rest = False
            return share

        effort.threads = background.threads if background else usable_cores()
        effort.colonies = settings.colonies or (effort.threads if background else max(2, effort.threads))
        effort.rounds = INFINITY if background else settings.budget_ms
        effort.progress = progress
        return effort

    def checkpoint(self, cell: Cell, effort: Effort, work_is_requested: Callable[[], bool]) -> Checkpoint:
        """`work_is_requested` says whether a request has come that the cell has not seen."""
        since = self._abandoned_since
        is_overdue = since is not None and time.monotonic() - since > _LONGEST_ABANDONED_SECONDS
        if effort.brief or is_overdue or cell.settings.method != "abc" or not self._is_large(cell):
            return carry_on

        def give_way() -> None:
            if self._has_new_events() and work_is_requested():
                self._abandoned_since = since or time.monotonic()
                self._round_ended = None
                raise Abandoned

        return give_way

    def decided(self, cell: Cell, decision: Decision) -> None:
        if not decision.brief:
            self._abandoned_since = None
        if decision.releases or decision.fallback:
            self._searched_in = None
        elif not self._cut_short:
            self._searched_in = cell.circumstances()
        self.wants_search = bool(decision.releases and decision.rounds and not decision.brief)
        self._search_ended = time.monotonic()

    def published(self) -> None:
        if self._round_ended is not None:
            took = time.monotonic() - self._round_ended
            self._publish_seconds += (took - self._publish_seconds) / _AVERAGED_DECISIONS
            self._round_ended = None

    def _is_large(self, cell: Cell) -> bool:
        is_slow = self._preparing_seconds > _MOST_PREPARING_SHARE * cell.settings.budget_ms / 1000
        return is_slow and cell.open_orders() > _MOST_ORDERS_ALWAYS_SEARCHED

    def _seconds_left(self, budget: float, now: float) -> float:
        """For a search that a machine is waiting for."""
        deadline = self._event_arrived + (1 - _SPARE_SHARE) * budget - self._publish_seconds
        # An event that came during the last search has waited long enough, and that search was for its good too.
        came_during_search = self._event_arrived < self._search_ended < self._event_arrived + budget
        least = _NO_TIME if came_during_search else _LEAST_SHARE * budget
        return max(deadline - now, least)
