"""One quote for a whole way. The cells are asked in turn, each from the planned end in the one before."""

import math
from dataclasses import dataclass, field

from dispatcher.cells.desk.orders import CustomerOrder
from dispatcher.cells.desk.post import Post
from dispatcher.cells.lead_times import rounded_up
from dispatcher.floor.refusal import Refused
from dispatcher.floor.wording import figure
from schemas.messages import Quote
from schemas.times import to_text
from schemas.ways import WayAsked, WayQuoted

_MOST_OPEN = 200


@dataclass
class Enquiry:
    order: CustomerOrder
    event_id: str | None
    # Those of the cells that have answered.
    quotes: list[WayQuoted] = field(default_factory=list)
    # By the time of receipt, which goes on even while the events clock stands still.
    deadline: float = 0.0

    @property
    def cell(self) -> str:
        """The one that is asked now."""
        return self.order.legs[len(self.quotes)].cell


@dataclass
class Enquiries:
    # By the number of the question that is out.
    enquiries: dict[int, Enquiry] = field(default_factory=dict)
    questions_asked: int = 0

    @property
    def next_deadline(self) -> float | None:
        return min((each.deadline for each in self.enquiries.values()), default=None)


def joint_margin(quotes: list[WayQuoted]) -> float:
    """In seconds. Cells seldom all run late at once, so their margins add as independent deviations do."""
    margins = [each.promise - each.planned_end for each in quotes if each.promise and each.planned_end]
    return math.sqrt(sum(margin * margin for margin in margins))


class Quoting:
    def __init__(self, state: Enquiries, post: Post, answer_s: float) -> None:
        self._state = state
        self._post = post
        self._answer_s = answer_s

    def begin(self, order: CustomerOrder, event_id: str | None, received: float) -> None:
        if len(self._state.enquiries) >= _MOST_OPEN:
            raise Refused(f"order: {_MOST_OPEN} quotes are waiting for the cells already; ask again in a moment")
        self._ask(Enquiry(order, event_id), received)

    def take(self, quoted: WayQuoted, received: float) -> None:
        enquiry = self._state.enquiries.get(quoted.version)
        if enquiry is None or enquiry.cell != quoted.sender:
            return
        del self._state.enquiries[quoted.version]
        if quoted.planned_end is None:
            self._give_up(enquiry, f"{quoted.sender}: {quoted.blocked or 'some of its work cannot be planned'}")
            return
        enquiry.quotes.append(quoted)
        if len(enquiry.quotes) < len(enquiry.order.legs):
            self._ask(enquiry, received)
            return
        self._post.messages.append(
            Quote(
                cell=self._post.desk,
                order=enquiry.order.order,
                id=enquiry.event_id,
                planned_end=quoted.planned_end,
                promise=rounded_up(quoted.planned_end + joint_margin(enquiry.quotes)),
                added_penalty=round(sum(each.added_penalty for each in enquiry.quotes), 6),
                own_penalty=quoted.own_penalty,
            )
        )

    def expire(self, received: float) -> None:
        for number, enquiry in list(self._state.enquiries.items()):
            if enquiry.deadline <= received:
                del self._state.enquiries[number]
                self._give_up(enquiry, f"{enquiry.cell} does not answer within {figure(self._answer_s)} s")

    def _ask(self, enquiry: Enquiry, received: float) -> None:
        order = enquiry.order
        number = len(enquiry.quotes)
        terms = order.terms(number)
        terms.pop("after", None)
        if order.due is not None:
            # There is no link yet to make it urgent, and no part can be needed later than the whole.
            terms |= {"due": to_text(order.due), "penalty": order.penalty}
        if enquiry.quotes and (end := enquiry.quotes[-1].planned_end) is not None:
            transfer = order.legs[number].entry.transfer or 0.0
            terms["earliest_start"] = to_text(end + transfer * self._post.clock.unit_seconds)
        self._state.questions_asked += 1
        version = self._state.questions_asked
        enquiry.deadline = received + self._answer_s
        self._state.enquiries[version] = enquiry
        self._post.tell(enquiry.cell, WayAsked, order.order, version=version, order=order.order, terms=terms)

    def _give_up(self, enquiry: Enquiry, why: str) -> None:
        self._post.messages.append(
            Quote(
                cell=self._post.desk,
                order=enquiry.order.order,
                id=enquiry.event_id,
                added_penalty=0,
                own_penalty=0,
                blocked=why,
            )
        )
