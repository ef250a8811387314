"""What the desk sends in answer to the event in hand."""

from dataclasses import dataclass, field

from dispatcher.cells.desk.orders import CustomerOrder
from dispatcher.floor.clock import Clock
from dispatcher.floor.way_notices import notice
from schemas.links import LinkNeeded, NoticeEvent
from schemas.messages import Caution, Message
from schemas.ways import WayOrdered


@dataclass
class Post:
    desk: str
    clock: Clock
    messages: list[Message] = field(default_factory=list)

    def tell(self, cell: str, model: type[NoticeEvent], subject: str, **fields: object) -> None:
        self.messages.append(notice(cell, model, subject, sender=self.desk, **fields))

    def warn(self, event_type: str, reason: str) -> None:
        self.messages.append(Caution(cell=self.desk, at=self.clock.now, event=event_type, reason=reason))

    def send_order(self, order: CustomerOrder, only_to: str | None = None) -> None:
        for number, leg in enumerate(order.legs):
            if only_to in (None, leg.cell):
                self.tell(
                    leg.cell,
                    WayOrdered,
                    order.order,
                    version=order.version,
                    order=order.order,
                    terms=order.terms(number),
                    customer_due=order.due,
                    held=order.held,
                    rushed=order.rush is not None,
                    cancelled=order.cancelled,
                )

    def send_watch(self, order: CustomerOrder, only_to: str | None = None) -> None:
        """Asks for each cell's progress, with no date, or stops asking once the order is cancelled."""
        for leg in order.legs:
            if only_to in (None, leg.cell):
                self.tell(
                    leg.cell,
                    LinkNeeded,
                    order.order,
                    version=order.watch_version,
                    order=order.order,
                    follower=order.order,
                    since=order.watch_version,
                    withdrawn=order.cancelled,
                )
