"""The events that tell a cell what has changed in a source's stock. It reads nothing and sends nothing.

Today's stock is compared with what the source said last, never with the cell's. The cell's level falls with each
release, which the source hears of only later, so to repeat an unchanged level would give that material out twice.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from adapters.files.reading.stock import MaterialStock
from adapters.journal.sync.order_batch import BatchEvent


@dataclass
class StockDifference:
    events: list[BatchEvent] = field(default_factory=list)
    # By material, what the source has said once the events are sent.
    said: dict[str, MaterialStock] = field(default_factory=dict)
    # The materials whose level was above zero, and is no longer listed.
    unlisted: list[str] = field(default_factory=list)


def stock_difference(
    today: Mapping[str, MaterialStock | None], before: Mapping[str, MaterialStock], *, is_partial: bool = False
) -> StockDifference:
    """Materials that `today` does not name at all are left as they are."""
    result = StockDifference()
    for material, listed in today.items():
        last = before.get(material, MaterialStock())
        listed = listed or MaterialStock()
        if listed.level is None and (last.level or 0) > 0:
            result.unlisted.append(material)
        level = last.level if listed.level is None else listed.level
        now = MaterialStock(level, last.deliveries | listed.deliveries if is_partial else listed.deliveries)
        if now != last:
            result.said[material] = now
            result.events += _events(material, last, now, listed)
    return result


def _events(material: str, last: MaterialStock, now: MaterialStock, listed: MaterialStock) -> list[BatchEvent]:
    """In the cell a rise of the level uses up deliveries, so those that are still listed are told again after it."""
    events = [
        BatchEvent("stock.expected", {"material": material, "delivery": name, "quantity": 0})
        for name in last.deliveries
        if name not in now.deliveries
    ]
    if has_moved := now.level != last.level:
        events.append(BatchEvent("stock.changed", {"material": material, "quantity": now.level}))
    for name, (quantity, arrives) in listed.deliveries.items():
        if has_moved or last.deliveries.get(name) != (quantity, arrives):
            fields = {"material": material, "delivery": name, "quantity": quantity, "arrives": arrives}
            events.append(BatchEvent("stock.expected", fields))
    return events
