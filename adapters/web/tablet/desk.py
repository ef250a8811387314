"""Books a tap once, and only if the screen showed the machine as it is."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from starlette.exceptions import HTTPException

from adapters.store import history
from adapters.store.database import Store
from adapters.web.actions import TIMEOUT_SECONDS, Answer, act, journalled_as, outcome_of
from adapters.web.board import Board
from adapters.web.roles import Actor
from adapters.web.tablet.machines import Cell
from adapters.web.tablet.taps import Report, Step, Tap, is_out_of_date, steps_of
from dispatcher.cells.dispatching import DispatchingCell
from schemas.errors import InputError, unknown


@contextmanager
def cell_now(board: Board, name: str) -> Iterator[Cell]:
    kind = board.cell(name).kind
    with board.mirrors.current(name) as engine:
        if not isinstance(engine.cell, DispatchingCell):
            raise HTTPException(404, f"cell {name} is a {kind} cell, which releases no jobs")
        yield engine.cell


class _OutOfDate(Exception):
    pass


class TapDesk:
    def __init__(self, board: Board) -> None:
        self._board = board
        # Of two tablets that show the same screen, the second must find it out of date.
        self._turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)

    def book(self, cell: str, tap: Tap, key: str, actor: Actor) -> Answer:
        """The events' ids are the key and their numbers. A tap that comes again goes on where it had stopped."""
        steps = steps_of(tap, self._board.now())
        if not steps:
            raise InputError("release or instead_of: one of them is required")
        turn = self._turns[cell]
        if not turn.acquire(timeout=TIMEOUT_SECONDS):
            raise HTTPException(503, f"cell {cell} is busy")
        try:
            for number, step in enumerate(steps, 1):
                status, answer = self._take(cell, tap, step, f"{key}.{number}", actor, is_first=number == 1)
                if answer["status"] != "accepted":
                    return status, answer
        except _OutOfDate:
            reason = f"Nothing was booked, because {tap.machine} has changed meanwhile. Look at the screen again."
            return 409, {"status": "stale", "reason": reason}
        finally:
            turn.release()
        return 200, {"status": "accepted", "id": key}

    def _take(self, cell: str, tap: Tap, step: Step, key: str, actor: Actor, is_first: bool) -> Answer:
        board = self._board
        self._wait_for_the_floor(cell)
        if board.read(partial(journalled_as, cell=cell, key=key)):
            return outcome_of(board, cell, key, time.monotonic() + TIMEOUT_SECONDS)
        report = self._report_for(cell, tap, step, is_first)
        if report is None:
            return 200, {"status": "accepted"}
        return act(board, cell=cell, event_type=report.type, fields=report.fields, actor=actor, key=key)

    def _report_for(self, name: str, tap: Tap, step: Step, is_first: bool) -> Report | None:
        with cell_now(self._board, name) as cell:
            if tap.machine not in cell.settings.machines:
                raise InputError(f"machine: {unknown('machine', tap.machine, cell.settings.machines)}")
            if is_first and is_out_of_date(tap, cell):
                raise _OutOfDate
            return step(cell)

    def _wait_for_the_floor(self, cell: str) -> None:
        """What the floor has already said may have changed the machine."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        last = self._board.read(history.last_seq)
        while self._board.read(partial(_has_unread_reports, cell=cell, up_to=last)):
            if time.monotonic() > deadline:
                raise HTTPException(503, f"cell {cell} is behind with its events")
            time.sleep(0.02)


def _has_unread_reports(store: Store, cell: str, up_to: int) -> bool:
    sql = "SELECT 1 FROM journal WHERE cell = ? AND seq > ? AND seq <= ? AND origin = 'floor' AND status = 'accepted'"
    return store.row(f"{sql} LIMIT 1", cell, history.progress_of(store, cell)[0], up_to) is not None
