"""How long each of a cell's searches may run.

The budget counts from the moment that the event came in, and keeps back what committing and publishing have lately
taken. While the machines work, the plan gets a full search. If nothing but the expected has happened since, the search
at the next release is one round from that plan: a confirmation. With many orders open it is also brief, and leaves
the plan to a full search that follows at once.
"""

import time
from collections.abc import Callable, Sequence

from adapters.jit.cores import usable_cores
from dispatcher.colony.effort import Effort
from dispatcher.engine import AnyCell, Entry
from schemas.messages import Decision

_STUCK_SECONDS = 2.0
_LEAST_SHARE = 0.3
# A search that a machine is waiting for gives way to newer events only after this share of its time.
_SURE_SHARE = 0.5
_MOST_ORDERS_PLANNED_IN_PASSING = 60
# Kept back from the budget for a slow disk.
_SPARE_SHARE = 0.15
_CALLS = {"machine.ready", "job.finished"}
_ROUTINE = {*_CALLS, "job.started", "tick", "clock.tick"}


class SearchDeadline:
    def __init__(self, has_news: Callable[[], bool], must_stop: Callable[[], bool], beat: Callable[[], None]) -> None:
        self._has_news, self._must_stop, self._beat = has_news, must_stop, beat
        # The cell's circumstances at its last full search, unless that was used up by a release.
        self._searched_in: object = None
        self.wants_search = False
        self._asked = self._ended = self._aftermath = 0.0
        self._last_look: float | None = None
        self._called = self._cut_short = False

    def hear(self, entries: Sequence[Entry]) -> None:
        calls = [entry for entry in entries if entry.type in _CALLS]
        waited = time.time() - (calls or entries)[-1].received if entries else 0.0
        self._asked, self._called, self._last_look = time.monotonic() - max(0.0, waited), bool(calls), None
        if any(entry.type not in _ROUTINE for entry in entries):
            self._searched_in = None

    def effort(self, cell: AnyCell) -> Effort:
        started, urgent, settings = time.monotonic(), cell.waiting(), cell.settings
        budget: float = settings.budget_ms / 1000
        effort = Effort(colonies=1, rounds=1, stuck=lambda: time.monotonic() - started > 2 * budget + _STUCK_SECONDS)
        unchanged = self._searched_in is not None and self._searched_in == cell.circumstances()
        self._cut_short = urgent and self._called and unchanged and settings.method == "abc"
        if self._cut_short:
            effort.brief = len(cell.state.orders) > _MOST_ORDERS_PLANNED_IN_PASSING
            return effort
        # An event that came during the last search has waited long enough, and that search was for its good too.
        least = 1e-9 if urgent and self._asked < self._ended < self._asked + budget else _LEAST_SHARE * budget
        allowed = (
            max(self._asked + (1 - _SPARE_SHARE) * budget - self._aftermath - started, least) if urgent else budget
        )

        def progress() -> float:
            self._beat()
            self._last_look = time.monotonic()
            share = (self._last_look - started) / allowed
            if self._must_stop() or (self._has_news() and share >= _SURE_SHARE * urgent):
                self._cut_short = True
                return 1.0
            return share

        effort.threads = usable_cores()
        effort.colonies = settings.colonies or max(2, effort.threads)
        effort.rounds, effort.progress = settings.budget_ms, progress
        return effort

    def decided(self, cell: AnyCell, decision: Decision) -> None:
        if decision.releases:
            self._searched_in = None
        elif not self._cut_short:
            self._searched_in = cell.circumstances()
        self.wants_search = bool(decision.releases and decision.rounds and not decision.brief)
        self._ended = time.monotonic()

    def published(self) -> None:
        if self._last_look is not None:
            self._aftermath += (time.monotonic() - self._last_look - self._aftermath) / 3
            self._last_look = None
