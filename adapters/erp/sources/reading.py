"""From a source's fetched tables to what it says of each cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from adapters.erp.sources.fetching import FetchedTable, fetch_tables
from adapters.files.plant_file import PlantFile
from adapters.files.reading import profiles
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.stock import MaterialStock, StockBook, StockReader
from adapters.journal.sync.order_difference import Export
from adapters.journal.sync.order_import import cells_that_take_orders, order_book
from adapters.journal.sync.order_limits import require_within_limits
from adapters.journal.sync.order_sync import exports_of
from schemas.cells import DispatchingSettings
from schemas.errors import InputError
from schemas.plant import Plant
from schemas.sources import STOCK_TABLES, Source
from schemas.storehouse import StorehouseSettings

Tables = Mapping[str, FetchedTable]


@dataclass
class SourceBook:
    """What a source says at one moment, of the cells that this daemon runs."""

    exports: dict[str, Export] = field(default_factory=dict)
    # Why orders that it lacks are not to be cancelled.
    doubt: str | None = None
    # By cell and material. None for a material that the cell wants and the source does not list.
    stock: dict[str, dict[str, MaterialStock | None]] = field(default_factory=dict)
    # A delivery that it lacks may still be coming.
    is_stock_partial: bool = False
    bad_rows: list[str] = field(default_factory=list)
    # How it was read, in lines for the user.
    reading: list[str] = field(default_factory=list)

    @property
    def order_count(self) -> int:
        return sum(len(export.orders) for export in self.exports.values())


def own_sources(plant: Plant) -> list[Source]:
    """Where the cells are shared out among daemons, those that have something to say to this one's."""
    whole = plant.whole
    return [
        source
        for source in plant.sources
        if plant.cells.keys()
        & {*source.order_cells(whole.cells, whole.profiles), *source.stock_cells(whole.cells, whole.profiles)}
    ]


def fetch_source(file: PlantFile, source: Source) -> Tables:
    profile = source.profile_among(file.plant.profiles)
    return fetch_tables(file, source, source.tables, encoding=profile.encoding, sheet=profile.sheet)


def read_source(plant: Plant, source: Source, tables: Tables) -> SourceBook:
    """Raises an InputError if a whole table cannot be read."""
    book = SourceBook()
    options = replace(profiles.options_of(source.profile_among(plant.profiles)), skips_bad_rows=True)
    if source.orders is not None:
        _read_orders(book, plant, source, tables, options)
    if source.has_stock:
        _read_stock(book, plant, source, tables, options)
    book.exports = {cell: export for cell, export in book.exports.items() if cell in plant.cells}
    return book


def _is_empty(table: FetchedTable) -> bool:
    """A file may have its header, and nothing else."""
    return table.is_empty or all(sum(map(bool, grid.rows)) < 2 and not grid.fault for grid in table.grids)


def _read_orders(book: SourceBook, plant: Plant, source: Source, tables: Tables, options: ReadingOptions) -> None:
    whole = plant.whole
    cells = source.order_cells(whole.cells, whole.profiles)
    if _is_empty(tables["orders"]):
        book.doubt = "the answer has no orders"
        book.exports = {cell: Export(source.name, []) for cell in cells}
        return
    files = [(tables["orders"].name, tables["orders"].grids)]
    if operations := tables.get("operations"):
        if _is_empty(operations):
            book.doubt = "the answer has no operations"
        else:
            files.append((operations.name, operations.grids))
    try:
        orders = order_book(files, whole, source.profile_among(whole.profiles).cell, options)
    except InputError as error:
        if book.doubt:
            raise InputError(f"{book.doubt}, and the orders cannot be read without them") from error
        raise
    if source.profile:
        profiles.require_same_mark(source.profile, orders.account)
    book.reading += orders.reading
    book.bad_rows += orders.account.bad_rows
    if orders.account.has_nameless_rows:
        book.doubt = "a row has no order id that can be read"
    elif not any([*orders.orders.values(), *orders.closed.values(), *orders.left_out.values()]):
        book.doubt = "the answer has no orders"
    for cell, export in exports_of(orders, source.name, cells).items():
        book.exports[cell] = _without_oversized(book, whole, cell, export)


def _without_oversized(book: SourceBook, plant: Plant, cell: str, export: Export) -> Export:
    """One order that is over a limit by itself is a bad row."""
    settings = cells_that_take_orders(plant)[cell]
    fitting, oversized = [], []
    for order in export.orders:
        try:
            require_within_limits(cell, settings, [order])
            fitting.append(order)
        except InputError as error:
            oversized.append(order["order"])
            book.bad_rows.append(f"order {order['order']}: {str(error).removesuffix('. Nothing was sent')}")
    return replace(export, orders=fitting, left_out=[*export.left_out, *oversized])


def _read_stock(book: SourceBook, plant: Plant, source: Source, tables: Tables, options: ReadingOptions) -> None:
    whole = plant.whole
    wanted = {
        cell: _materials_of(whole, cell, source, book) for cell in source.stock_cells(whole.cells, whole.profiles)
    }
    reader = StockReader(set().union(*wanted.values()), options, plant.plant.context)
    stock = reader.book
    for name in STOCK_TABLES:
        if name in tables and _is_empty(tables[name]):
            stock.is_partial = True
        elif name in tables:
            reader.read(tables[name].name, tables[name].grids, only_deliveries=name == "deliveries")
    book.stock = {
        cell: {material: stock.materials.get(material) for material in sorted(materials - stock.spoilt)}
        for cell, materials in wanted.items()
        if cell in plant.cells
    }
    book.is_stock_partial = stock.is_partial
    book.bad_rows += stock.bad_rows
    book.reading += _stock_account(stock)


def _materials_of(plant: Plant, cell: str, source: Source, book: SourceBook) -> set[str]:
    """An ERP lists thousands of items, of which a cell uses a few."""
    settings = plant.cells[cell]
    if isinstance(settings, StorehouseSettings):
        return set(settings.materials)
    assert isinstance(settings, DispatchingSettings)
    orders = book.exports[cell].orders if cell in book.exports else ()
    named = {
        *settings.known_materials(),
        *source.materials,
        *(each["material"] for each in orders if "material" in each),
    }
    return named.difference(settings.plant_materials or ())


def _stock_account(stock: StockBook) -> list[str]:
    lines = [f"Stock of {len(stock.materials):,} of the cells' materials is listed"]
    if stock.unwanted:
        examples = ", ".join(sorted(stock.unwanted)[:5])
        lines.append(
            f"  Passed over, since no cell is known to use them: {len(stock.unwanted):,} more, such as {examples}."
            " The source's `materials` adds to those of its cell"
        )
    return lines
