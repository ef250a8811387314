"""Puts an edge node's messages in the order of their `seq`, which runs from 0 to 255 and then begins again."""

from collections import deque
from typing import Generic, TypeVar

_NUMBERS = 256
_Message = TypeVar("_Message")


class Sequencer(Generic[_Message]):
    def __init__(self, birth_seq: int) -> None:
        self.expected = (birth_seq + 1) % _NUMBERS
        # Since when the expected message has been missing.
        self.gap_since: float | None = None
        self._early: dict[int, _Message] = {}
        self._recent: deque[_Message] = deque(maxlen=_NUMBERS // 8)

    @property
    def is_overrun(self) -> bool:
        """So many are waiting that the missing number could be confused with its next use."""
        return len(self._early) >= _NUMBERS // 2

    def take(self, seq: int, message: _Message, now: float) -> list[_Message]:
        """The messages whose turn has come. A second copy of a recent one is dropped."""
        if seq % _NUMBERS != self.expected and message in self._recent:
            return []
        self._early[seq % _NUMBERS] = message
        return self._in_turn(now)

    def skip_gap(self, now: float) -> list[_Message]:
        self.expected = min(self._early, key=lambda seq: (seq - self.expected) % _NUMBERS)
        return self._in_turn(now)

    def _in_turn(self, now: float) -> list[_Message]:
        messages = []
        while self.expected in self._early:
            messages.append(self._early.pop(self.expected))
            self.expected = (self.expected + 1) % _NUMBERS
        self._recent.extend(messages)
        if not self._early:
            self.gap_since = None
        elif messages or self.gap_since is None:
            self.gap_since = now
        return messages
