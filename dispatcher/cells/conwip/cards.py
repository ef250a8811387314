"""How many cards a line has, and what that means for when it decides."""

from dataclasses import dataclass
from typing import TypedDict, cast

from dispatcher.cells.conwip.orders import LineFloor
from dispatcher.cells.kinds import comes_in_bursts
from schemas.conwip import ConwipSettings
from schemas.messages import Memory


class LineMemory(TypedDict):
    """The last plan."""

    sequence: list[str]
    cards: int
    # The order book's revision for which the cards were chosen. None if they are to be chosen again.
    revision: int | None


def cards_in_force(settings: ConwipSettings, floor: LineFloor, memory: Memory | None) -> int | None:
    """With `auto`, the number is chosen again when the demand changes, and not at every piece. Until then: None."""
    if settings.cards != "auto":
        return settings.cards
    last_plan = cast(LineMemory | None, memory)
    return last_plan["cards"] if last_plan and last_plan["revision"] == floor.book.revision else None


@dataclass(frozen=True)
class LinePacing:
    settings: ConwipSettings

    def has_room(self, floor: LineFloor, memory: Memory | None) -> bool:
        cards = cards_in_force(self.settings, floor, memory)
        return cards is None or len(floor.jobs.open) < cards

    def can_confirm(self, floor: LineFloor, memory: Memory | None) -> bool:
        return cards_in_force(self.settings, floor, memory) is not None

    def more_may_follow(self, floor: LineFloor, event_type: str) -> bool:
        frees_an_awaited_card = event_type == "job.finished" and floor.machines[self.settings.machines[0]].ready
        return comes_in_bursts(event_type) and not frees_an_awaited_card
