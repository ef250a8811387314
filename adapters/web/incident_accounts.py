"""An incident in plain words: what happened, and how the plans after it differ from those before."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote

from adapters.daemon.incidents import Incident
from adapters.journal.impact import Outlook, Shift
from adapters.web.words import duration
from schemas.products import DeskPlan
from schemas.views import CellView

Clock = Callable[[float], str]

_MOST_NAMED = 3
# An end that moves by less has not moved.
_LEAST_MOVE_SECONDS = 60


@dataclass(frozen=True)
class Account:
    at: float
    happened: str
    # What the machines now do in another order, and what that means for the orders' ends.
    answers: list[str]
    effects: list[str]
    # The path of the board's page that shows it.
    page: str


def account_of(incident: Incident, clock: Clock) -> Account:
    desks = _desks_served(incident)
    cells = [cell for desk in desks for cell in _cells_on_ways(incident.after[desk])] or [incident.cell]
    compared = [cell for cell in dict.fromkeys(cells) if cell in incident.before]
    answers = [words for cell in compared if (words := _resequencing(incident.before[cell], incident.after[cell]))]
    effects = [words for cell in desks or [incident.cell] for words in _effects(incident, cell, clock)]
    page = f"/cells/{quote(incident.cell, safe='')}"
    if incident.kind == "rush":
        happened = f"Order {incident.subject} in {incident.cell} is rushed."
        page += f"/orders/{quote(incident.subject, safe='')}"
    else:
        happened = _breakdown(incident, clock)
    return Account(incident.at, happened, answers or ["The machines keep their order of work."], effects, page)


def named(orders: Sequence[str]) -> str:
    """As in "A, B, C and 2 more"."""
    words = list(orders[:_MOST_NAMED])
    if len(orders) > _MOST_NAMED:
        words.append(f"{len(orders) - _MOST_NAMED} more")
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def _breakdown(incident: Incident, clock: Clock) -> str:
    words = f"Machine {incident.subject} breaks down in {incident.cell}"
    for machine in incident.after[incident.cell].machines:
        if machine.name == incident.subject and machine.state == "down":
            reason = f" ({machine.reason})" if machine.reason else ""
            back = f"It should be back at {clock(machine.until)}" if machine.until else "Its return is not known"
            return f"{words}{reason}. {back}."
    return f"{words}."


def _desks_served(incident: Incident) -> list[str]:
    """Where customers' orders pass through the cell, it is their ends that count."""
    if isinstance(incident.after[incident.cell].plan, DeskPlan):
        return [incident.cell]
    views = incident.after.items()
    return [name for name, view in views if name in incident.before and incident.cell in _cells_on_ways(view)]


def _cells_on_ways(view: CellView) -> list[str]:
    orders = view.plan.orders if isinstance(view.plan, DeskPlan) else []
    return list(dict.fromkeys(leg.cell for order in orders for leg in order.way))


def _resequencing(before: CellView, after: CellView) -> str | None:
    """The first order that overtakes others, on the first machine where one does."""
    for machine in after.machines:
        old = _queue(before, machine.name)
        new = [order for order in _queue(after, machine.name) if order in old]
        for place, order in enumerate(new):
            if overtaken := [other for other in old[: old.index(order)] if other in new[place:]]:
                return f"In {after.name}, {machine.name} now takes {order} ahead of {named(overtaken)}."
    return None


def _queue(view: CellView, machine: str) -> list[str]:
    jobs = sorted((job for job in view.plan.jobs if job.machine == machine), key=lambda job: job.start)
    return list(dict.fromkeys(job.order for job in jobs))


def _effects(incident: Incident, cell: str, clock: Clock) -> Iterator[str]:
    before = _outlooks(incident.before[cell])
    after = _outlooks(incident.after[cell])
    shifts = {order: Shift(order, before[order], after[order]) for order in after if order in before}
    compared = len(shifts)
    own = shifts.pop(incident.subject, None) if incident.kind == "rush" else None
    if own:
        yield _own_effect(own, clock)
    yield from _effects_on(list(shifts.values()), "other order" if own else "order")
    open_orders = incident.after[cell].plan.open_orders
    if len(after) < open_orders:
        yield f"This compares {compared} of the {open_orders} open orders."


def _own_effect(shift: Shift, clock: Clock) -> str:
    end = shift.after.end
    if end is None:
        return f"{shift.order} cannot be planned yet."
    standing = f", {duration(shift.after.lateness)} late" if shift.after.lateness else ""
    if shift.before.end is None or abs(_move(shift)) < _LEAST_MOVE_SECONDS:
        return f"{shift.order} is to be done at {clock(end)}{standing}."
    return f"{shift.order} is now to be done at {clock(end)} instead of {clock(shift.before.end)}{standing}."


def _effects_on(shifts: list[Shift], noun: str) -> Iterator[str]:
    timed = [shift for shift in shifts if shift.before.end is not None and shift.after.end is not None]
    later = [_move(shift) for shift in timed if _move(shift) >= _LEAST_MOVE_SECONDS]
    sooner = [-_move(shift) for shift in timed if _move(shift) <= -_LEAST_MOVE_SECONDS]
    for moves, direction in ((later, "later"), (sooner, "sooner")):
        if len(moves) == 1:
            yield f"1 {noun} ends {duration(moves[0])} {direction}."
        elif moves:
            yield f"{len(moves)} {noun}s end {direction}, by up to {duration(max(moves))}."
    now_late = [shift for shift in timed if shift.after.lateness and not shift.before.lateness]
    now_late.sort(key=lambda shift: -shift.after.lateness)
    saved = [shift.order for shift in timed if shift.before.lateness and not shift.after.lateness]
    unplanned = [shift.order for shift in shifts if shift.loses_its_place]
    if now_late:
        yield f"Now late: {named([f'{shift.order} by {duration(shift.after.lateness)}' for shift in now_late])}."
    if saved:
        yield f"No longer late: {named(saved)}."
    if unplanned:
        yield f"Now without a finish time: {named(unplanned)}."
    if not now_late and not unplanned:
        yield f"No {noun} becomes late."


def _move(shift: Shift) -> float:
    if shift.before.end is None or shift.after.end is None:
        return 0.0
    return shift.after.end - shift.before.end


def _outlooks(view: CellView) -> dict[str, Outlook]:
    """The orders whose ends the view gives, and those that it says cannot be planned."""
    plan = view.plan
    if isinstance(plan, DeskPlan):
        return {each.order: Outlook(each.due, each.end) for each in plan.orders}
    return {
        **{each.order: Outlook(each.due, each.end) for each in view.orders.values() if each.end is not None},
        **{each.order: Outlook(each.due, each.planned_end) for each in plan.at_risk},
        **{each.order: Outlook(None, None) for each in plan.blocked},
    }
