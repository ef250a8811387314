"""Which messages the broker would not take, why, and when each is tried again."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

log = logging.getLogger(__name__)

_WAITS_AFTER_REFUSAL_SECONDS = (1, 2, 4, 8)
# Each such try costs the connection, and so holds up every other message for a second or so.
_WAITS_AFTER_HANG_UP_SECONDS = (2, 8, 30, 120, 300)
# A network fault can end a connection too, so one loss proves nothing.
_LOSSES_THAT_BLAME = 2
_SMALLEST_GUESS_BYTES = 1_000
_GUESS_SECONDS = 3_600
_FAULT_SHOWN_SECONDS = 600
_MOST_TROUBLES = 5


class Lane(NamedTuple):
    """Messages that must stay in order: those of one topic, except that no release waits for another."""

    topic: str
    release: str | None = None

    def __str__(self) -> str:
        return f"a message on {self.topic}" + (f" (release {self.release})" if self.release else "")


@dataclass
class _Hold:
    trouble: str
    row_id: int
    tries: int
    until: float


class Setbacks:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._holds: dict[Lane, _Hold] = {}
        # By topic: connections lost in a row with a message unconfirmed.
        self._losses: Counter[str] = Counter()
        # By topic, each with the time at which it lapses.
        self._size_guesses: dict[str, tuple[int, float]] = {}
        self._faults: dict[str, tuple[str, float]] = {}

    def held(self) -> list[Lane]:
        return list(self._holds)

    def holds(self, lane: Lane) -> bool:
        return lane in self._holds

    def allows(self, lane: Lane, row_id: int | None = None) -> bool:
        """Of a lane that is held, only the oldest message is tried. Give no row for one that replaces the others."""
        hold = self._holds.get(lane)
        return hold is None or (hold.until <= self._clock() and (row_id is None or row_id <= hold.row_id))

    def suspects(self, topic: str) -> bool:
        return topic in self._losses

    def size_guess(self, topic: str) -> int | None:
        size, until = self._size_guesses.get(topic, (None, 0.0))
        return size if self._clock() < until else None

    def note_refusal(self, lane: Lane, row_id: int, cause: str) -> None:
        self._losses.pop(lane.topic, None)
        self._hold(lane, row_id, f"the broker refused {lane}: {cause}", _WAITS_AFTER_REFUSAL_SECONDS)

    def note_objection(self, lane: Lane, row_id: int, cause: str) -> None:
        self._hold(lane, row_id, f"{lane} cannot be sent: {cause}", _WAITS_AFTER_REFUSAL_SECONDS)

    def note_loss(self, topics: set[str]) -> None:
        self._losses.update(topics)

    def note_hang_up(self, lane: Lane, row_id: int, size: int, *, can_be_cut: bool) -> bool:
        """The connection ended with only this message under way. Returns whether it is now held for that."""
        if self._losses[lane.topic] < _LOSSES_THAT_BLAME:
            return False
        trouble = f"the broker hangs up on {lane}, which may be too large or forbidden"
        if can_be_cut and size // 2 >= _SMALLEST_GUESS_BYTES:
            self._size_guesses[lane.topic] = (size // 2, self._clock() + _GUESS_SECONDS)
            log.warning("%s; cutting it to %d bytes", trouble, size // 2)
            return False
        self._hold(lane, row_id, trouble, _WAITS_AFTER_HANG_UP_SECONDS)
        return True

    def note_taken(self, lane: Lane, row_id: int | None = None) -> bool:
        """Returns whether that has ended a hold."""
        self._losses.pop(lane.topic, None)
        hold = self._holds.get(lane)
        if hold is None or (row_id is not None and row_id > hold.row_id):
            return False
        log.info("the broker has now taken %s", lane)
        self.lift(lane)
        return True

    def lift(self, lane: Lane) -> None:
        self._holds.pop(lane, None)

    def note_fault(self, topic: str, fault: str | None) -> None:
        """What went wrong, if anything, in making the latest message on a topic."""
        if fault is None:
            self._faults.pop(topic, None)
        else:
            log.error("%s", fault)
            self._faults[topic] = (fault, self._clock() + _FAULT_SHOWN_SECONDS)

    def troubles(self) -> list[str]:
        """May be called from any thread."""
        troubles = [hold.trouble for hold in list(self._holds.values())]
        troubles += [fault for fault, until in list(self._faults.values()) if self._clock() < until]
        if len(troubles) > _MOST_TROUBLES:
            return [*troubles[:_MOST_TROUBLES], f"and {len(troubles) - _MOST_TROUBLES} more troubles in sending"]
        return troubles

    def _hold(self, lane: Lane, row_id: int, trouble: str, waits: tuple[int, ...]) -> None:
        hold = self._holds.setdefault(lane, _Hold("", row_id, tries=0, until=0.0))
        if trouble != hold.trouble:
            log.error("%s; it is kept, and will be tried again", trouble)
            hold.trouble = trouble
        if row_id <= hold.row_id or hold.until <= self._clock():
            hold.row_id = min(row_id, hold.row_id)
            hold.until = self._clock() + waits[min(hold.tries, len(waits) - 1)]
            hold.tries += 1
