"""The deadline of each of a cell's searches.

The budget counts from the moment that the event came in, and keeps back what committing and publishing have lately
taken. While the machines work, the plan gets a full search. If nothing but the expected has happened since, the search
at the next release is one round from that plan: a confirmation. With many orders open it is also brief, and leaves
the plan to a full search that follows at once.
"""

import time
from collections.abc import Callable, Sequence

from adapters.daemon.background import BackgroundBudget
from adapters.jit.cores import usable_cores
from dispatcher.cells.cell import Cell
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
# Kept back from the budget for a slow disk.
_SPARE_SHARE = 0.15
# The time to commit and publish is a moving average over about this many decisions.
_AVERAGED_DECISIONS = 3
# A search that has used this share of its time would have gone on with more.
_RESTLESS_SHARE = 0.4
_NO_TIME = 1e-9
_REQUESTS_FOR_WORK = {"machine.ready", "job.finished"}
_EXPECTED_EVENTS = {*_REQUESTS_FOR_WORK, "job.started", "tick", "clock.tick"}


class SearchDeadline:
    """For each step of the cell, call `note_entries`, `effort`, `decided` and `published`, in that order."""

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

    def note_entries(self, entries: Sequence[Entry]) -> None:
        requests = [entry for entry in entries if entry.type in _REQUESTS_FOR_WORK]
        waited = time.time() - (requests or entries)[-1].received if entries else 0.0
        self._event_arrived = time.monotonic() - max(0.0, waited)
        self._work_requested = bool(requests)
        self._round_ended = None
        if any(entry.type not in _EXPECTED_EVENTS for entry in entries):
            self._searched_in = None

    def effort(self, cell: Cell, background: BackgroundBudget | None = None) -> Effort:
        """With `background`, the search has that budget, and gives way to any event."""
        started = time.monotonic()
        urgent = cell.waiting() and background is None
        settings = cell.settings
        budget: float = background.seconds if background else settings.budget_ms / 1000
        self.came_to_rest = True
        effort = Effort(colonies=1, rounds=1, stuck=lambda: time.monotonic() - started > 2 * budget + _STUCK_SECONDS)
        unchanged = self._searched_in is not None and self._searched_in == cell.circumstances()
        # Where merely preparing a search takes the whole budget, the standing plan serves a waiting machine anyway.
        too_large = cell.open_orders() > _MOST_ORDERS_ALWAYS_SEARCHED and self._preparing_seconds > budget
        self._cut_short = urgent and self._work_requested and (unchanged or too_large) and settings.method == "abc"
        if self._cut_short:
            self.came_to_rest = False
            effort.brief = cell.open_orders() > _MOST_ORDERS_PLANNED_IN_PASSING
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

    def decided(self, cell: Cell, decision: Decision) -> None:
        if decision.releases:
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

    def _seconds_left(self, budget: float, now: float) -> float:
        """For a search that a machine is waiting for."""
        deadline = self._event_arrived + (1 - _SPARE_SHARE) * budget - self._publish_seconds
        # An event that came during the last search has waited long enough, and that search was for its good too.
        came_during_search = self._event_arrived < self._search_ended < self._event_arrived + budget
        least = _NO_TIME if came_during_search else _LEAST_SHARE * budget
        return max(deadline - now, least)
