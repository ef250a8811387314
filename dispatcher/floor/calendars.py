"""Calendars as windows of real time.

The narrowest calendar that states shifts decides them, and holidays and maintenance add up. A holiday cancels the
shifts that begin on it. Shifts keep their times on the wall clock, so one across a clock change is an hour longer or
shorter. Beyond the horizon, work is taken to go on without a break.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats
from schemas.calendars import Calendar, parse_shift

HORIZON_SECONDS = 366 * 86_400.0
_DAYS_BACK, _DAYS_AHEAD = 60, 369
_ALWAYS = np.array([[-INFINITY, INFINITY]])


def windows_of(calendars: Iterable[Calendar | None], zone: str, now: float) -> Floats:
    """Rows of opening and closing instants, for calendars given from the widest to the narrowest."""
    stated = tuple(calendar for calendar in calendars if calendar is not None)
    return _windows(stated, zone, int(now // 86_400)) if stated else _ALWAYS


@lru_cache(maxsize=512)
def _windows(calendars: tuple[Calendar, ...], zone: str, epoch_day: int) -> Floats:
    texts = next((each.shifts for each in reversed(calendars) if each.shifts is not None), ("00:00-24:00",))
    shifts, holidays = [parse_shift(text) for text in texts], {day for each in calendars for day in each.holidays}
    today = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=epoch_day)
    days = [(today + timedelta(days=ahead)).replace(tzinfo=ZoneInfo(zone)) for ahead in range(-_DAYS_BACK, _DAYS_AHEAD)]
    spans = [
        [(midnight + timedelta(minutes=minute)).timestamp() for minute in (shift.start, shift.end)]
        for midnight in days
        for shift in shifts
        if midnight.weekday() in shift.weekdays and midnight.date() not in holidays
    ]
    merged: list[list[float]] = []
    for opens, closes in sorted([*spans, [days[-1].timestamp(), INFINITY]]):
        if merged and opens <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], closes)
        elif opens < closes:
            merged.append([opens, closes])
    stops = [(window.start, window.end) for each in calendars for window in each.maintenance]
    return without(np.array(merged), stops)


def without(windows: Floats, stops: Iterable[tuple[float, float]]) -> Floats:
    for start, end in stops:
        if start < end:
            before, after = windows[windows[:, 0] < start], windows[windows[:, 1] > end]
            windows = np.concatenate([np.minimum(before, start), np.maximum(after, end)])
    return windows
