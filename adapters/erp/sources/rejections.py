"""What a cell has rejected of a source. Each attempt is journalled, so a poll does not offer the same again."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

REST_SECONDS = 900


class _Rejection(NamedTuple):
    said: object
    reason: str
    until: float


class Rejections:
    """By order, or by material."""

    def __init__(self) -> None:
        self._standing: dict[str, _Rejection] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._standing

    def add(self, name: str, said: object, reason: str, *, may_pass: bool) -> None:
        """With `may_pass` it is offered again after a rest, as when the cell was full."""
        self._standing[name] = _Rejection(said, reason, time.monotonic() + (REST_SECONDS if may_pass else math.inf))

    def keep_those_of(self, today: Mapping[str, object]) -> None:
        """Forgets those of which the source now says something else, and those that have had their rest."""
        self._standing = {
            name: each
            for name, each in self._standing.items()
            if name in today and today[name] == each.said and time.monotonic() < each.until
        }

    def reasons(self) -> list[tuple[str, str]]:
        return [(name, each.reason) for name, each in self._standing.items()]
