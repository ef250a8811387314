"""The warnings that have been given, so that a sender's standing habit is not answered at every event."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.floor.recent import remember
from schemas.events import Event
from schemas.messages import Caution


class Doubt(NamedTuple):
    """A warning that is given once for its cause."""

    cause: str
    reason: str


def unused_field(event: Event, name: str, why: str) -> Doubt:
    return Doubt(cause=f"{event.type} {name}", reason=f"{name}: {why}")


@dataclass
class Cautions:
    warned: dict[str, bool] = field(default_factory=dict)

    def is_first(self, cause: str) -> bool:
        if cause in self.warned:
            return False
        remember(self.warned, cause, True)
        return True

    def about(self, event: Event, doubts: Iterable[Doubt], cell: str, now: float) -> list[Caution]:
        """The new warnings for an accepted event: of the fields that the intake left out, and of further `doubts`."""
        left_out = [unused_field(event, name, why) for name, why in (event.unused or {}).items()]
        return [
            Caution(cell=cell, at=now, event=event.type, reason=doubt.reason, id=event.id)
            for doubt in (*left_out, *doubts)
            if self.is_first(doubt.cause)
        ]
