"""What an import prints: the difference, and the cell's answers."""

from collections.abc import Collection, Mapping
from datetime import tzinfo

from adapters.cli.console import printable
from adapters.journal.sync.change_words import value_in_words, worded
from adapters.journal.sync.order_batch import Receipt
from adapters.journal.sync.order_difference import Difference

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
        _line("change", f"{name}: {'; '.join(words for change in changes for words in worded(change, zone))}")
    for name, changes in difference.not_emptied.items():
        for change in changes:
            kept = value_in_words(change.field, change.old, zone)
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
