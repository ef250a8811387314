"""A difference as rows for a person to check."""

from collections.abc import Iterator
from datetime import tzinfo
from typing import NamedTuple

from adapters.journal.sync.change_words import value_in_words, worded
from adapters.journal.sync.order_difference import Difference
from schemas.imports import Fields


class Group(NamedTuple):
    name: str
    title: str
    # By order, what is to be said of it.
    rows: dict[str, str]


def groups_of(difference: Difference, zone: tzinfo) -> list[Group]:
    """Those that are not empty, the gravest first."""
    cancelled = {
        name: why + ("; work on it has begun" if difference.known[name].begun else "")
        for name, why in difference.cancelled.items()
    }
    changed = {
        name: "; ".join(words for change in changes for words in worded(change, zone, arrow="→"))
        for name, changes in difference.changed.items()
    }
    kept = {
        name: "; ".join(f"{each.field} stays {value_in_words(each.field, each.old, zone)}" for each in changes)
        for name, changes in difference.not_emptied.items()
    }
    new = {name: ", ".join(_facts(order, zone)) for name, order in difference.new.items()}
    groups = (
        Group("conflicts", "in conflict, and not sent", difference.conflicts),
        Group("cancelled", "to cancel", cancelled),
        Group("changed", "to change", changed),
        Group("new", "new", new),
        Group("resumed", "to resume", dict.fromkeys([*difference.resumed, *difference.returning], "")),
        Group("adopted", "to take over", dict.fromkeys(difference.adopted, "")),
        Group("kept", "with an empty field that cannot be emptied", kept),
        Group("left", "left alone", difference.left),
        Group("unchanged", "unchanged", dict.fromkeys(difference.unchanged, "")),
    )
    return [group for group in groups if group.rows]


def _facts(order: Fields, zone: tzinfo) -> Iterator[str]:
    for field in ("product", "part", "quantity", "due"):
        if order.get(field) is not None:
            yield f"{field} {value_in_words(field, order[field], zone)}"
    if steps := order.get("steps"):
        yield f"{len(steps)} step{'' if len(steps) == 1 else 's'}"
