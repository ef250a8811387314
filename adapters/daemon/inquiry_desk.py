"""The inquiries that wait for one cell to catch up with the journal."""

from collections import deque
from collections.abc import Callable

from adapters.journal.inquiries import Asked, in_parts, reply_to
from adapters.journal.recorder import Recorder
from adapters.store.database import Store
from adapters.store.history import post
from schemas.messages import Answer
from schemas.plant import Plant

# A cell that is parked answers none, and those who asked first have long given up.
_MOST_WAITING = 100


class InquiryDesk:
    def __init__(self, plant: Callable[[], Plant], publish: Callable[[], None]) -> None:
        self._plant = plant
        self._publish = publish
        self._waiting: deque[Asked] = deque(maxlen=_MOST_WAITING)

    def add(self, asked: Asked) -> None:
        """May be called from any thread."""
        self._waiting.append(asked)

    def answer(self, recorder: Recorder) -> None:
        """Call it on the cell's thread, when all that the cell has done is committed."""
        while self._waiting and recorder.has_dealt_with(self._waiting[0].after):
            asked = self._waiting.popleft()
            reply = reply_to(asked.inquiry, recorder.store, recorder.engine)
            if asked.on_reply:
                asked.on_reply(reply)
            else:
                self._post(recorder.store, in_parts(asked.cell, asked.inquiry, reply))

    def _post(self, store: Store, answers: list[Answer]) -> None:
        with store.transaction():
            for answer in answers:
                post(store, self._plant(), answer)
        self._publish()
