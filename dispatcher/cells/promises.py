"""Keeping quoted dates.

The fold notes only what a quote was worked out from. The first decision after the order has come works the quote out
again. If the order is due no sooner than that date, the search starts from the quoted plan, and the date is promised:
it goes before all penalties. Decisions record their promises, so nothing is solved on a restart.
"""

from dataclasses import replace
from typing import NamedTuple

from dispatcher.cells.cell import Progress
from dispatcher.cells.drafts import Draft
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.quotes import DATE_PRECISION_SECONDS, fitted, still_promised
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from schemas.messages import Memory


class Start(NamedTuple):
    """The plan from which a search starts, and the orders whose dates it must keep."""

    memory: Memory | None
    promised: list[str]


def start_of_search(floor: Floor[OrderT], kind: KindParts[OrderT], progress: Progress) -> Start:
    start = Start(progress.memory, still_promised(floor, progress))
    for name, question in progress.questions.items():
        order = floor.book.open.get(name)
        if order is None or order.due is None:
            continue
        revision = floor.book.revision - 1
        if (question.revision, question.next_release) != (revision, floor.release_ids.upcoming(1)):
            # The floor has moved on, so the date is promised only if it would still be quoted.
            question = replace(question, revision=revision, now=floor.clock.now, memory=start.memory, stale=False)
        as_asked = replace(order, due=question.due, penalty=question.penalty)
        quoted = fitted(floor, kind, question, as_asked, start.promised)
        if _ends_by(quoted.with_it, name, order.due):
            start = Start(quoted.memory, [*start.promised, name])
    return start


def kept(floor: Floor[OrderT], promised: list[str], draft: Draft, brief: bool) -> dict[str, float]:
    """A promise that a full plan cannot keep is given up, and the order's own penalty counts again."""
    dues = {name: due for name in promised if (due := floor.book.open[name].due) is not None}
    return {name: due for name, due in dues.items() if brief or _ends_by(draft, name, due)}


def _ends_by(draft: Draft, order: str, due: float) -> bool:
    end = draft.end_of(order)
    return end is not None and end < due + DATE_PRECISION_SECONDS
