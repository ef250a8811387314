"""The sentence that says where an order is, and when it will be done."""

from dataclasses import dataclass
from datetime import tzinfo

from adapters.web.words import duration
from dispatcher.cells.delays.status import ends_late
from dispatcher.floor.wording import clock_time
from schemas.views import BookedStep, TimedOrder, TimedStep


@dataclass(frozen=True)
class Answer:
    order: TimedOrder
    jobs: list[BookedStep]
    now: float
    zone: tzinfo

    def closed(self, at: float) -> str:
        if self.order.cancelled:
            return f"Order {self.order.order} was cancelled {self._at(at)}."
        return f"Order {self.order.order} was finished {self._at(at)}{self._against_due(at)}."

    def open(self) -> str:
        order = self.order
        if order.cancelled:
            return f"Order {order.order} is cancelled, and its started work goes on."
        if order.planned_end is None:
            overdue = f" It was due {self._at(order.due)}." if order.due is not None and order.due < self.now else ""
            return f"Order {order.order} {self._where()}, and has no planned end yet.{overdue}"
        end = max(order.planned_end, self.now)
        outlook = "is for now planned to end" if order.blocked else "should be done"
        return f"Order {order.order} {self._where()}, and {outlook} {self._at(end)}{self._against_due(end)}."

    def _where(self) -> str:
        order = self.order
        in_hand = [step for step in order.steps if step.release]
        not_begun = {job.release for job in self.jobs if job.state == "released"}
        running = [step for step in in_hand if step.release not in not_begun or step.kind == "outside"]
        if order.held:
            return f"is on hold, with work still on {_places(in_hand)}" if in_hand else "is on hold"
        if running:
            place = f"is {'outside at' if running[0].kind == 'outside' else 'running on'} {_places(running)}"
            return f"{place} but blocked ({order.blocked})" if order.blocked else place
        if order.blocked:
            return f"is blocked ({order.blocked})"
        if in_hand:
            return f"is released to {_places(in_hand)}"
        if order.awaits:
            more = f" and {len(order.awaits) - 1} more" if len(order.awaits) > 1 else ""
            return f"is waiting for order {order.awaits[0]}{more}"
        if not order.steps:
            return "is waiting to be planned"
        step = order.steps[0]
        if step.kind == "wait":
            return f"is resting ({step.name or 'between two steps'}) until {clock_time(step.end, self.now, self.zone)}"
        turn = "is next" if step.start <= self.now else f"starts {self._at(step.start)}"
        return f"is waiting for {_places([step])}, where it {turn}"

    def _at(self, instant: float) -> str:
        day, _, time = clock_time(instant, self.now, self.zone).rpartition(" ")
        return f"on {day} at {time}" if day else f"today at {time}"

    def _against_due(self, end: float) -> str:
        due = self.order.due
        if due is None:
            return ""
        if ends_late(end, due):
            return f", {duration(max(1.0, end - due))} late"
        return (
            f", {duration(due - end)} before it {'is' if due > self.now else 'was'} due"
            if due - end >= 1
            else ", just on time"
        )


def _places(steps: list[TimedStep]) -> str:
    return " and ".join(
        dict.fromkeys(f"{step.machine} ({step.name})" if step.name else f"{step.machine}" for step in steps)
    )
