"""Works out a sync of several cells, and says when it must not be sent. It reads nothing and sends nothing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from adapters.journal.sync.order_batch import Batch, batch_of_difference, new_batch_id
from adapters.journal.sync.order_difference import Difference, Export, difference
from adapters.journal.sync.order_import import OrderBook
from adapters.journal.sync.order_limits import require_room_for_difference
from adapters.journal.sync.order_sources import continued_source
from schemas.errors import InputError
from schemas.imports import Reply
from schemas.products import OrderTaker

Cells = Mapping[str, OrderTaker]


class CancelsMany(InputError):
    """The export may have been cut off."""


@dataclass(frozen=True)
class SyncRules:
    # Takes over the listed orders that came from elsewhere.
    adopt: bool = False
    cancel_many: bool = False
    # The source is only a file's name, so the orders may show that it continues another.
    source_is_guessed: bool = False


@dataclass(frozen=True)
class Sync:
    """What would make the cells agree with an export. It holds for as long as their orders stay as they were."""

    differences: Mapping[str, Difference]
    # By cell, the last journal entry that it had dealt with.
    since: Mapping[str, int]
    cells: Cells
    rules: SyncRules

    @property
    def has_conflicts(self) -> bool:
        return any(each.conflicts for each in self.differences.values())

    def batches(self) -> dict[str, Batch]:
        """For the cells that need any event. Raises InputError if none may be sent."""
        if not self.rules.cancel_many:
            self._require_whole_export()
        for cell, each in self.differences.items():
            require_room_for_difference(cell, self.cells[cell], each)
        batches = {cell: batch_of_difference(new_batch_id(), each) for cell, each in self.differences.items()}
        return {cell: batch for cell, batch in batches.items() if batch.events}

    def _require_whole_export(self) -> None:
        for cell, each in self.differences.items():
            if each.cancels_many:
                raise CancelsMany(
                    f"cell {cell}: a sync would cancel {len(each.cancelled):,} of the {each.open_of_source:,} open"
                    f" orders of source {each.export.source!r}, as if the export were cut off. Nothing was sent"
                )


def exports_of(book: OrderBook, source: str, cells: Iterable[str], *, partial: bool = False) -> dict[str, Export]:
    """For a sync, name every cell that the export speaks for: one that has gone from it may still have its orders."""
    return {
        cell: Export(
            source=source,
            orders=book.orders.get(cell, []),
            closed=book.closed.get(cell, []),
            left_out=book.left_out.get(cell, []),
            partial=partial,
        )
        for cell in cells
    }


def work_out_sync(
    exports: Mapping[str, Export], standings: Mapping[str, Reply], cells: Cells, rules: SyncRules
) -> Sync:
    """Cells that neither the export nor its source has to do with are left out."""
    listed = [standings[cell].orders.get(name) for cell in standings for name in exports[cell].names]
    differences = {}
    for cell, standing in standings.items():
        export = exports[cell]
        if rules.source_is_guessed and not rules.adopt:
            export = replace(export, source=continued_source(export.source, listed))
        found = difference(export, standing.orders, cells[cell], adopt=rules.adopt)
        if export.names or found.open_of_source or len(standings) == 1:
            differences[cell] = found
    return Sync(differences, {cell: standing.seq for cell, standing in standings.items()}, cells, rules)
