"""What the desk makes of the cells' answers and progress. Each method returns whether the plan needs another look."""

from dispatcher.cells.desk.counter import announce
from dispatcher.cells.desk.orders import CustomerBook, CustomerOrder, Leg
from dispatcher.cells.desk.post import Post
from schemas.errors import shown
from schemas.links import LinkProgress
from schemas.ways import WayAnswered


class Tracking:
    def __init__(self, book: CustomerBook, post: Post) -> None:
        self._book = book
        self._post = post
        self._clock = post.clock

    def take_answer(self, answer: WayAnswered) -> bool:
        order = self._book.find(answer.order)
        leg = order.leg_in(answer.sender) if order else None
        if order is None or leg is None or answer.version <= leg.answered:
            return False
        leg.answered = answer.version
        leg.taken = answer.taken
        # A cell tries each later version anew, so only the answer to the last one counts.
        if answer.version == order.version and not order.cancelled:
            self._take_verdict(order, leg, answer.refused)
        self._settle(order)
        return True

    def take_progress(self, progress: LinkProgress) -> bool:
        order = self._book.find(progress.order)
        leg = order.leg_in(progress.sender) if order else None
        if order is None or leg is None or (leg.heard and progress.version <= leg.heard.version):
            return False
        leg.heard = progress
        self._settle(order)
        return True

    def retell(self, cell: str) -> None:
        closed = (each.order for each in self._book.retired.values())
        for order in (*self._book.open.values(), *closed):
            leg = order.leg_in(cell)
            if leg and (order.order in self._book.open or order.cancelled or leg.answered < order.version):
                self._post.send_order(order, only_to=cell)
                self._post.send_watch(order, only_to=cell)

    def _take_verdict(self, order: CustomerOrder, leg: Leg, refused: str | None) -> None:
        is_news = refused != leg.refused
        leg.refused = refused
        if refused is None:
            if all(each.answered == order.version and each.refused is None for each in order.legs):
                order.agreed_quantity = order.quantity
        elif not leg.taken:
            self._say(order, f"{leg.cell} refuses it ({refused}), so it is cancelled in every cell")
            order.cancelled = True
            order.is_refused = True
            self._book.close_cancelled(order)
            announce(order, self._post, with_watch=True)
        elif order.quantity != order.agreed_quantity:
            self._say(
                order,
                f"{leg.cell} refuses the quantity {order.quantity} ({refused}),"
                f" so it is {order.agreed_quantity} again in every cell",
            )
            order.quantity = order.agreed_quantity
            announce(order, self._post)
        elif is_news:
            self._say(order, f"{leg.cell} refuses a change ({refused}), and goes on without it")

    def _say(self, order: CustomerOrder, refusal: str) -> None:
        order.refusal = refusal
        self._post.warn(WayAnswered.type, f"order {shown(order.order)}: {refusal}")

    def _settle(self, order: CustomerOrder) -> None:
        """A customer order is finished as and when its last order is, and is open again if that one is."""
        if order.cancelled:
            return
        if order.order not in self._book.open:
            self._book.reopen(order.order)
        last = order.legs[-1]
        if last.progress and last.is_finished:
            good = last.progress.good
            order.finished = order.quantity if good is None else good // last.entry.pieces
            self._book.close_finished(order, last.progress.ends or self._clock.now, self._clock.unit_seconds)
