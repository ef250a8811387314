"""What each source last said of each material, in the table `source_stock`. So a restart repeats no level."""

import json
from collections.abc import Mapping

from adapters.files.reading.stock import MaterialStock
from adapters.store.database import Store


def stock_said(store: Store, source: str, cell: str) -> dict[str, MaterialStock]:
    sql = "SELECT material, level, deliveries FROM source_stock WHERE source = ? AND cell = ?"
    return {
        material: MaterialStock(level, {name: tuple(each) for name, each in json.loads(deliveries).items()})
        for material, level, deliveries in store.rows(sql, source, cell)
    }


def note_stock_said(store: Store, source: str, cell: str, said: Mapping[str, MaterialStock]) -> None:
    rows = [(source, cell, material, each.level, json.dumps(each.deliveries)) for material, each in said.items()]
    with store.transaction():
        store.write_rows("INSERT OR REPLACE INTO source_stock (source, cell, material, level, deliveries)", rows)
