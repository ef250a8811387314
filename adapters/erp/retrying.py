"""When to try again, and when to stop waiting."""

import random
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from threading import Event, Thread
from typing import TypeVar

from adapters.erp.failures import RemoteError, Stopped

_Result = TypeVar("_Result")

FIRST_WAIT_S = 1.0
LONGEST_WAIT_S = 60.0
# A mistaken header must not silence a connection for good.
_LONGEST_RETRY_AFTER_S = 86_400.0
_STOP_NOTICED_WITHIN_S = 0.05


def back_off_s(failures: int, retry_after_s: float | None = None, longest_s: float = LONGEST_WAIT_S) -> float:
    """Doubles with each failure, and is drawn at random so that clients which failed together return apart."""
    ceiling = min(longest_s, FIRST_WAIT_S * 2.0 ** min(failures - 1, 30))
    return max(random.uniform(ceiling / 2, ceiling), retry_after_s or 0)


def asked_wait_s(retry_after: str | None, server_date: str | None) -> float | None:
    """Reads the header Retry-After. A date is taken by the server's own clock, if it says what that shows."""
    text = (retry_after or "").strip()
    if text.replace(".", "", 1).isdecimal():
        return min(float(text), _LONGEST_RETRY_AFTER_S)
    if (until := _moment(text)) is None:
        return None
    now = _moment(server_date or "") or datetime.now(UTC)
    return min(max((until - now).total_seconds(), 0), _LONGEST_RETRY_AFTER_S)


def _moment(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def with_retries(attempt: Callable[[], _Result], retries: int, stop: Event) -> _Result:
    """A long Retry-After is raised at once, for the caller to plan by."""
    failures = 0
    while True:
        try:
            return attempt()
        except RemoteError as error:
            failures += 1
            if not error.is_passing or failures > retries or (error.retry_after_s or 0) > LONGEST_WAIT_S:
                raise
            if stop.wait(back_off_s(failures, error.retry_after_s)):
                raise Stopped from None


def within(
    seconds: float, stop: Event, work: Callable[[], _Result], abort: Callable[[], None] | None = None
) -> _Result:
    """Raises TimeoutError or Stopped in time, whatever `work` waits for: a name server, a driver or a file share.

    `abort` makes the abandoned work end soon. It may block too, so it also gets a thread.
    """
    if stop.is_set():
        raise Stopped
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    def give_up() -> None:
        # The work may have ended, and closed its connection, in the meantime.
        with suppress(Exception):
            if abort:
                abort()

    deadline = time.monotonic() + seconds
    Thread(target=run, name="erp-exchange", daemon=True).start()
    while not wait([outcome], _STOP_NOTICED_WITHIN_S).done:
        if stop.is_set() or time.monotonic() > deadline:
            Thread(target=give_up, name="erp-abort", daemon=True).start()
            raise Stopped if stop.is_set() else TimeoutError
    return outcome.result()
