"""Asking the storehouse for material in time, and taking a request back when the plan changes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.floor.saving import Setting
from dispatcher.floor.stock import Use
from schemas.messages import Storehouse

# A request may go out this much early, so that a plan which slides with the clock does not ring for ever.
_EARLY_SECONDS = 60.0


class Need(NamedTuple):
    use: Use
    at: float


class DueRequests(NamedTuple):
    messages: list[Storehouse]
    # The instants at which further requests fall due.
    later: list[float]


@dataclass
class StorehouseRequests:
    cell: Setting[str]
    retrieval_s: Setting[float]
    # By order: what the storehouse has been asked for and no release has used yet.
    requests: dict[str, Use] = field(default_factory=dict)

    def due(self, needs: Mapping[str, Need], now: float) -> DueRequests:
        """The requests and withdrawals that a plan with these needs calls for. Nothing changes until `note_sent`."""
        lead = self.retrieval_s + _EARLY_SECONDS
        due = DueRequests([], [])
        standing = set()
        for order, asked in self.requests.items():
            need = needs.get(order)
            # A request stands until its job has slipped well past the time in which it could be fetched again.
            if need and need.use == asked and need.at <= now + 2 * lead:
                standing.add(order)
            else:
                due.messages.append(self._message(order, Need(asked.times(0), now), withdrawn=True))
        for order, need in needs.items():
            if need.at > now + lead:
                due.later.append(need.at - self.retrieval_s)
            elif order not in standing:
                due.messages.append(self._message(order, need, withdrawn=False))
        return due

    def note_sent(self, messages: Iterable[Storehouse]) -> None:
        for message in messages:
            self.requests.pop(message.order, None)
            if not message.withdrawn:
                self.requests[message.order] = Use(message.material, message.quantity)

    def use_up(self, order: str, use: Use) -> None:
        asked = self.requests.pop(order, None)
        if asked and (left := round(asked.amount - use.amount, 9)) > 0:
            self.requests[order] = Use(use.material, left)

    def hand_back(self, order: str, use: Use) -> None:
        """The material of a withdrawn release has been fetched, so it counts as asked for."""
        asked = self.requests.get(order, use.times(0))
        self.requests[order] = Use(use.material, round(asked.amount + use.amount, 9))

    def _message(self, order: str, need: Need, withdrawn: bool) -> Storehouse:
        return Storehouse(
            cell=self.cell,
            order=order,
            material=need.use.material,
            quantity=need.use.amount,
            needed_at=need.at,
            withdrawn=withdrawn,
        )
