"""Tries a source for `dispatcher check`, and sends nothing."""

from dataclasses import dataclass, field

from adapters.erp.sources.reading import SourceBook, fetch_source, read_source
from adapters.erp.sources.stock_difference import stock_difference
from adapters.files.plant_file import PlantFile
from adapters.files.reading.describe import describe
from adapters.files.reading.reading import Refusal
from adapters.journal.sync.order_batch import BatchEvent
from adapters.journal.sync.order_import import cells_that_take_orders
from adapters.journal.sync.order_limits import require_within_limits
from dispatcher.floor.wording import counted
from schemas.decoding import encode_json
from schemas.errors import InputError, ServiceError
from schemas.plant import Plant
from schemas.sources import Source

_EVENTS_SHOWN = 3


@dataclass(frozen=True)
class Trial:
    summary: str
    lines: list[str] = field(default_factory=list)
    failure: InputError | ServiceError | None = None


def try_source(file: PlantFile, source: Source) -> Trial:
    plant = file.plant
    try:
        book = read_source(plant, source, fetch_source(file, source))
        for cell, export in book.exports.items():
            require_within_limits(cell, cells_that_take_orders(plant)[cell], export.orders)
    except (InputError, ServiceError) as error:
        first, *others = str(error).split("\n")
        reading = describe(error.reading) if isinstance(error, Refusal) else []
        return Trial(f"{source.name}: {first}", [*others, *reading], error)
    lines = [*book.reading, *_first_events(plant, book), *(f"Bad row: {line}" for line in book.bad_rows)]
    if book.doubt:
        lines.append(f"Nothing would be cancelled, since {book.doubt}")
    failure = InputError(f"source {source.name}: {book.bad_rows[0]}") if book.bad_rows else None
    return Trial(f"{source.name}: {_counts(source, book)}", lines, failure)


def _counts(source: Source, book: SourceBook) -> str:
    counts = {}
    if source.orders is not None:
        counts["open order"] = book.order_count
    if source.has_stock:
        counts["material"] = len({name for stock in book.stock.values() for name, each in stock.items() if each})
    if book.bad_rows:
        counts["fault"] = len(book.bad_rows)
    return ", ".join(counted(count, what) for what, count in counts.items())


def _first_events(plant: Plant, book: SourceBook) -> list[str]:
    """Those that a cell would get which had never heard from the source."""
    orders = [
        (cell, [BatchEvent("order.arrived", each) for each in said.orders]) for cell, said in book.exports.items()
    ]
    stock = [(cell, stock_difference(said, {}).events) for cell, said in book.stock.items()]
    lines = []
    for cell, events in [*orders, *stock]:
        lines += [
            f"{plant.event_topic(cell, each.type)} {encode_json(each.payload)}" for each in events[:_EVENTS_SHOWN]
        ]
        if len(events) > _EVENTS_SHOWN:
            lines.append(f"and {len(events) - _EVENTS_SHOWN:,} more for {cell}")
    return lines
