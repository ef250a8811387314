"""What an import prints: the difference, and the cell's answers."""

from collections.abc import Collection, Iterator, Mapping
from datetime import tzinfo
from itertools import zip_longest

from adapters.cli.console import printable
from adapters.journal.order_batch import Receipt
from adapters.journal.order_difference import Difference
from adapters.journal.order_fields import FieldChange
from schemas.decoding import encode_json
from schemas.times import to_datetime, to_instant

_MOST_NAMED = 20


def say(line: str) -> None:
    print(printable(line), flush=True)


def show_difference(cell: str, difference: Difference, zone: tzinfo) -> None:
    """Every order that is changed or cancelled has a line of its own."""
    resumed = [*difference.resumed, *difference.returning]
    usual: Mapping[str, Collection[str]] = {
        "new": difference.new,
        "changed": difference.changed,
        "to cancel": difference.cancelled,
        "unchanged": difference.unchanged,
    }
    rare: Mapping[str, Collection[str]] = {
        "to resume": resumed,
        "to adopt": difference.adopted,
        "left as is": difference.left,
        "in conflict": difference.conflicts,
    }
    parts = {**usual, **{label: names for label, names in rare.items() if names}}
    counts = ", ".join(f"{len(names):,} {label}" for label, names in parts.items())
    say(f"{cell}, from source {difference.export.source!r}: {counts}")
    _name("new", difference.new)
    _name("resume", resumed)
    _name("adopt", difference.adopted)
    for name, changes in difference.changed.items():
        _line("change", f"{name}: {'; '.join(words for change in changes for words in _worded(change, zone))}")
    for name, changes in difference.not_emptied.items():
        for change in changes:
            kept = _value(change.field, change.old, zone)
            _line("keep", f"{name}: {change.field} is empty in the export, but cannot be emptied, and stays {kept}")
    for name, why in difference.cancelled.items():
        _line("cancel", f"{name}: {why}{'; work on it has begun' if difference.known[name].begun else ''}")
    by_cause: dict[str, list[str]] = {}
    for name, why in difference.left.items():
        by_cause.setdefault(why, []).append(name)
    for why, names in by_cause.items():
        _line("leave", f"{_some_of(names)}: {why}")
    for name, why in difference.conflicts.items():
        _line("conflict", f"{name}: {why}")


def show_receipt(cell: str, receipt: Receipt, warnings: list[tuple[str, str]]) -> None:
    say(
        f"{cell}: {len(receipt.accepted):,} accepted, {len(receipt.ignored):,} ignored (it had them already),"
        f" {len(receipt.rejected):,} rejected"
    )
    _name("accepted", receipt.accepted)
    _name("ignored", receipt.ignored)
    for name, reasons in receipt.rejected.items():
        _line("rejected", f"{name}: {'; '.join(reasons)}")
    for name, reason in warnings:
        _line("warning", f"{name}: {reason}")


def _line(label: str, text: str) -> None:
    say(f"  {label:<9}{text}")


def _name(label: str, names: Collection[str]) -> None:
    if names:
        _line(label, _some_of(names))


def _some_of(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(list(names)[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _worded(change: FieldChange, zone: tzinfo) -> Iterator[str]:
    old = change.old
    new = change.new
    if change.field == "steps" and isinstance(old, list) and isinstance(new, list):
        for place, (before, after) in enumerate(zip_longest(old, new), 1):
            yield from _differences(f"step {place}", before, after, zone)
    else:
        yield from _differences(change.field, old, new, zone)


def _differences(place: str, old: object, new: object, zone: tzinfo) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(f"{place} {key}", old.get(key), new.get(key), zone)
    elif old != new:
        yield f"{place}: {_value(place, old, zone)} -> {_value(place, new, zone)}"


def _value(field: str, value: object, zone: tzinfo) -> str:
    if value is None:
        return "(empty)"
    if field in ("due", "earliest_start"):
        return f"{to_datetime(to_instant(value), zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else encode_json(value)
