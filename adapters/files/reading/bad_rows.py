"""For a reading that nobody watches: an order with a bad row is left out, and the others go on."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from adapters.files.reading.drafts import Draft
from adapters.files.reading.ids import to_id
from adapters.files.reading.source import Source
from adapters.files.reading.sources import Sources
from schemas.base import to_name


def set_aside_bad_rows(sources: Sources, drafts: Sequence[Draft], cells: Iterable[str]) -> None:
    """A fault of a whole table still refuses the reading."""
    if any(source.faults.are_of_table for source in sources.all):
        return
    reading = sources.reading
    faulty = {(source, number) for source in sources.all for number in source.faults.row_numbers}
    ownerless = set(faulty)
    bad = set()
    for draft in drafts:
        rows = _rows_of(draft)
        ownerless -= rows
        if draft.state == "bad" or not faulty.isdisjoint(rows):
            bad.add(draft.name)
    for source in sources.all:
        reading.bad_rows += [f"{source.account.file}: {line}" for line in source.faults.lines()]
        source.faults.clear()
    reading.has_nameless_rows = any(source in sources.orders for source, _ in ownerless)
    passed_over = {name for source in sources.orders for name in _ids_passed_over(source)}
    unread = _valid_names(bad | (passed_over - {draft.name for draft in drafts}))
    for cell in cells:
        if cell in reading.orders:
            reading.orders[cell] = [order for order in reading.orders[cell] if order["order"] not in bad]
        if unread:
            reading.left_out[cell] = list(dict.fromkeys([*reading.left_out.get(cell, ()), *unread]))


def _rows_of(draft: Draft) -> set[tuple[Source, int]]:
    own = draft.rows if draft.head is None else [*draft.rows, draft.head]
    rows = {(draft.source, draft.source.rows[row].number) for row in own}
    if routing := draft.routing:
        rows.update((routing, routing.rows[row].number) for row in draft.operations)
    return rows


def _ids_passed_over(source: Source) -> list[str]:
    """A row that has little but its id looks like a remark. Its order is still listed."""
    columns = [source.columns[role].index for role in ("order", "line") if role in source.columns]
    names = []
    for row in source.table.passed_over:
        cells = [row.cells[index] for index in columns if index < len(row.cells) and row.cells[index] is not None]
        with suppress(ValueError):
            names.append("/".join(map(to_id, cells)))
    return names


def _valid_names(texts: Iterable[str]) -> list[str]:
    """No cell can have an order by any other."""
    names = []
    for text in sorted(texts):
        with suppress(ValueError):
            names.append(to_name(text))
    return names
