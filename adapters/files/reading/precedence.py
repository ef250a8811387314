"""Which orders wait for which: by a column of predecessors, and by a column of parents."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from adapters.files.reading.column import listed
from adapters.files.reading.drafts import Draft
from adapters.files.reading.source import BadCell, Source
from schemas.errors import shown

_STILL_TO_COME = ("held", "bad")


def settle_predecessors(source: Source) -> None:
    """In a table of operations, predecessors may be operations."""
    if source.lists_operations and source.has("after"):
        named = {name for names in source.peek("after") for name in names or ()}
        steps = {*source.peek("sequence"), *source.peek("step_name")}
        source.after_names_steps = bool(named) and named <= steps and not named <= set(source.peek("order"))


def predecessors(sent: Sequence[Draft], others: Sequence[Draft], only_sent: bool) -> dict[str, list[str]]:
    """By order of one cell. `others` are the file's other orders. With `only_sent`, no further order can come."""
    if not any(draft.source.has("after", "parent") for draft in sent):
        return {}
    # A name with no line means all lines of its order.
    meant: dict[str, list[str]] = defaultdict(list)
    for draft in sent:
        for name in {draft.name, draft.order}:
            meant[name].append(draft.name)
    absent = {name: draft for draft in others for name in (draft.name, draft.order) if name not in meant}
    after: dict[str, dict[str, None]] = defaultdict(dict)
    not_awaited, no_parents = [], []
    for draft in sent:
        with suppress(BadCell):
            for name in [] if draft.source.after_names_steps else draft.value("after") or ():
                if name in absent and (only_sent or absent[name].state not in _STILL_TO_COME):
                    not_awaited.append(name)
                else:
                    after[draft.name] |= dict.fromkeys(meant.get(name, [name]))
            if (parent := draft.value("parent")) not in (None, draft.name, draft.order):
                no_parents += [] if parent in meant else [parent]
                for name in meant.get(parent, ()):
                    after[name][draft.name] = None
    for draft in others:
        for name in meant.get(draft.peek("parent"), ()):
            if draft.state == "held" and not only_sent:
                after[name][draft.name] = None
                draft.source.note("a parent also waits for its children that are on hold")
            elif draft.state == "bad" and not only_sent:
                after[name][draft.name] = None
            elif draft.state != "closed":
                not_awaited.append(draft.name)
    source = sent[0].source
    if not_awaited:
        source.note(f"no order waits for {listed(not_awaited)}, since such orders are not sent to the same cell")
    if no_parents:
        source.note(f"the parents {listed(no_parents)} are not among the cell's orders, so they wait for nothing")
    _report_cycle(after, sent)
    return {name: list(names) for name, names in after.items()}


def _report_cycle(after: dict[str, dict[str, None]], sent: Sequence[Draft]) -> None:
    try:
        TopologicalSorter(after).prepare()
    except CycleError as error:
        cycle = error.args[1]
        draft = next(draft for draft in sent if draft.name in cycle)
        role = "parent" if draft.peek("parent") else "after"
        draft.fault(role, f"the orders wait for each other: {' after '.join(map(shown, reversed(cycle)))}")
