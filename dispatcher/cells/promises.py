"""Keeping quoted dates.

The fold notes only what a quote was worked out from. The first decision after the order has come works the quote out
again. If the order is due no sooner than that date, the search starts from the quoted plan, and the date is promised:
it goes before all penalties. Decisions record their promises, so nothing is solved on a restart.

If the due date also leaves the margin of the quote's `promise`, plans aim at an earlier date, and the outcome is
learned from.
"""

from dataclasses import dataclass, field, replace

from dispatcher.cells.cell import Aim, Progress
from dispatcher.cells.drafts import Draft
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.quotes import DATE_PRECISION_SECONDS, commitments, fitted, lead_time, still_aimed, still_promised
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from schemas.messages import Decision, Memory, Trial

# An order has taken its promise if its due date leaves from this to that multiple of the quoted margin. The floor may
# have moved on since the quote, and people round dates.
_TAKEN_FROM = 0.5
_TAKEN_TO = 1.5


@dataclass
class Start:
    """The plan from which a search starts, and the orders whose dates it must keep."""

    memory: Memory | None
    promised: list[str] = field(default_factory=list)
    aims: dict[str, float] = field(default_factory=dict)
    # For the orders that have just come.
    new_aims: dict[str, float] = field(default_factory=dict)
    trials: dict[str, Trial] = field(default_factory=dict)


def start_of_search(floor: Floor[OrderT], kind: KindParts[OrderT], progress: Progress, by_rule: bool = False) -> Start:
    """With `by_rule`, no quote is worked out again by a search."""
    start = Start(progress.memory, still_promised(floor, progress), still_aimed(floor, progress))
    for name, question in progress.questions.items():
        order = floor.book.open.get(name)
        if order is None or order.due is None:
            continue
        revision = floor.book.revision - 1
        if (question.revision, question.next_release) != (revision, floor.release_ids.upcoming(1)):
            # The floor has moved on, so the date is promised only if it would still be quoted.
            question = replace(question, revision=revision, now=floor.clock.now, memory=start.memory, stale=False)
        if by_rule:
            question = replace(question, by_rule=True)
        as_asked = replace(order, due=question.due, penalty=question.penalty)
        quoted = fitted(floor, kind, question, as_asked, commitments(floor, kind, progress, start.promised, start.aims))
        if (end := quoted.with_it.end_of(name)) is None or not _ends_by(quoted.with_it, name, order.due):
            continue
        start.memory = quoted.memory
        start.promised.append(name)
        lead = lead_time(floor, kind, question, order, end)
        share = lead.margin_in(order.due) / question.margin
        if share >= _TAKEN_FROM:
            start.aims[name] = start.new_aims[name] = lead.aim(order.due, question.margin)
        if _TAKEN_FROM <= share <= _TAKEN_TO:
            start.trials[name] = Trial(promise=order.due, margin=question.margin, taken=True)
    return start


def take_aims(floor: Floor[OrderT], progress: Progress, decision: Decision) -> None:
    aims = {name: progress.aims[name] for name in still_aimed(floor, progress)}
    for name, at in (decision.aims or {}).items():
        if (due := floor.book.open[name].due) is not None:
            aims[name] = Aim(due, at)
    progress.aims = aims


def kept(floor: Floor[OrderT], promised: list[str], draft: Draft, brief: bool) -> dict[str, float]:
    """A promise that a full plan cannot keep is given up, and the order's own penalty counts again."""
    dues = {name: due for name in promised if (due := floor.book.open[name].due) is not None}
    return {name: due for name, due in dues.items() if brief or _ends_by(draft, name, due)}


def _ends_by(draft: Draft, order: str, due: float) -> bool:
    end = draft.end_of(order)
    return end is not None and end < due + DATE_PRECISION_SECONDS
