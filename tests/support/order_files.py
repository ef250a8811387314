from adapters.files.reading.options import ReadingOptions
from adapters.files.sheets import grids
from adapters.journal.sync.order_import import order_book


def order_events(path, plant, cell, **options):
    files = [(path.name, grids(path, options.get("encoding"), options.get("sheet")))]
    return order_book(files, plant, cell, ReadingOptions(**options)).orders[cell]
