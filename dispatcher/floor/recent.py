"""A bounded memory, so that a cell's state does not grow with its history."""

from typing import TypeVar

MOST_REMEMBERED = 1_000

_Value = TypeVar("_Value")


def remember(recent: dict[str, _Value], key: str, value: _Value) -> None:
    """Adds an entry, and forgets the oldest once there are too many."""
    recent[key] = value
    if len(recent) > MOST_REMEMBERED:
        del recent[next(iter(recent))]
