"""From the files' tables to each cell's orders."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from adapters.files.reading.bad_rows import set_aside_bad_rows
from adapters.files.reading.drafts import Draft, drafts_of, report_repeats
from adapters.files.reading.order_fields import OrderMaker, info_columns
from adapters.files.reading.placing import Placer
from adapters.files.reading.precedence import predecessors, settle_predecessors
from adapters.files.reading.reading import Reading
from adapters.files.reading.source import BadCell
from adapters.files.reading.sources import Sources
from adapters.files.reading.target import Clock
from schemas.times import to_datetime, to_instant

# Is given the number of orders that are read, and of all orders.
Progress = Callable[[int, int], None]

_PROGRESS_EVERY = 250


def read_book(sources: Sources, placer: Placer, progress: Progress | None = None) -> Reading:
    """Raises a Refusal, with every fault, if there is any."""
    reading, first = sources.reading, sources.orders[0]
    info = info_columns(sources, first.options.info)
    drafts = drafts_of(sources)
    for source in sources.all:
        settle_predecessors(source)
    for source in sources.orders:
        placer.settle_columns(source)
    by_cell = _place(drafts, placer, reading)
    if [cell for cell, sent in by_cell.items() if not first.is_within_limit(cell, len(sent))]:
        sources.refuse_if_faulty()
    total, done = sum(map(len, by_cell.values())), 0
    unmade: list[Draft] = []
    for cell, sent in by_cell.items():
        report_repeats(sent)
        names = {draft.name for draft in sent}
        others = [draft for draft in drafts if draft.name not in names]
        after = predecessors(sent, others, only_sent=first.clock.allows_plain)
        maker = OrderMaker(placer.targets[cell], placer.centres[cell], info)
        orders = reading.orders[cell] = []
        for draft in sent:
            if progress and done % _PROGRESS_EVERY == 0:
                progress(done, total)
            done += 1
            try:
                orders.append(maker.make(draft, after.get(draft.name, ())))
            except BadCell:
                unmade.append(replace(draft, state="bad"))
        reading.work_centres |= placer.centres[cell].used
    if progress:
        progress(total, total)
    if first.options.skips_bad_rows:
        set_aside_bad_rows(sources, [*drafts, *unmade], [placer.chosen] if placer.chosen else placer.targets)
    elif not total and not any(source.faults for source in sources.all):
        _explain_emptiness(sources, drafts, placer.chosen)
    _sum_up(sources)
    return sources.close()


def _place(drafts: Sequence[Draft], placer: Placer, reading: Reading) -> dict[str, list[Draft]]:
    """The open orders by cell. The ids of the others go into the reading."""
    by_cell: dict[str, list[Draft]] = defaultdict(list)
    for draft in drafts:
        if draft.state == "open":
            try:
                for cell, share in placer.place(draft):
                    by_cell[cell].append(share)
            except BadCell:
                draft.state = "bad"
    listed = {(cell, draft.name) for cell, sent in by_cell.items() for draft in sent}
    # An id that is listed twice is closed only if nothing else is said of it.
    for states, ids in ((("held", "left out"), reading.left_out), (("closed",), reading.closed)):
        for draft in drafts:
            for cell in placer.cells_that_may_hold(draft) if draft.state in states else ():
                if (cell, draft.name) not in listed:
                    listed.add((cell, draft.name))
                    ids.setdefault(cell, []).append(draft.name)
    if placer.chosen is not None:
        by_cell.setdefault(placer.chosen, [])
    return by_cell


def _explain_emptiness(sources: Sources, drafts: Sequence[Draft], cell: str | None) -> None:
    """An export whose orders are all closed or held says something. Any other that gives no order is a mistake."""
    first = sources.orders[0]
    is_telling = sources.reading.closed or any(draft.state == "held" for draft in drafts)
    if not drafts:
        first.faults.of_table("has a header but no orders")
    elif not is_telling or first.clock.allows_plain:
        reasons = list(dict.fromkeys(why for source in sources.orders for why in source.skipped.values()))
        whose = f" for {cell}" if cell else ""
        first.faults.of_table(f"has no order{whose}, since every row is passed over: {'; '.join(reasons[:3])}")


def _sum_up(sources: Sources) -> None:
    reading = sources.reading
    orders = [order for each in reading.orders.values() for order in each]
    dues = [order["due"] for order in orders if order.get("due") is not None]
    reading.without_due = len(orders) - len(dues)
    if dues:
        clock = sources.orders[0].clock
        reading.due_range = (_as_text(min(dues), clock), _as_text(max(dues), clock))
    for source in sources.orders:
        if orders and not source.has("due") and source.options.columns.get("due") != "":
            source.note("there is no column for due, so these orders have no due date; --column due=HEADING names one")


def _as_text(due: str | float, clock: Clock) -> str:
    if isinstance(due, str):
        return f"{to_datetime(to_instant(due), clock.zone):%Y-%m-%d %H:%M}"
    return f"{due:.10g}"
