"""An export with which a cell has been made to agree, and what a later one adds to it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from adapters.journal.sync.order_difference import Export


@dataclass(frozen=True)
class SyncedExport:
    export: Export
    # The orders on which the cell does not agree after all, such as rejected ones.
    unsettled: Collection[str] = ()

    def news_in(self, today: Export) -> Export:
        """The part of `today` that may need an event. An order that has gone from it is listed as closed."""
        before, now = _by_order(self.export), _by_order(today)
        news = {name for name in before.keys() | now.keys() if before.get(name) != now.get(name)}
        news.update(self.unsettled)
        orders = [order for order in today.orders if order["order"] in news]
        left_out = [name for name in today.left_out if name in news]
        closed = news.difference(left_out, (order["order"] for order in orders))
        return replace(today, orders=orders, left_out=left_out, closed=sorted(closed))


def _by_order(export: Export) -> dict[str, object]:
    said: dict[str, object] = dict.fromkeys(export.closed, "closed")
    said.update(dict.fromkeys(export.left_out, "left out"))
    said.update((order["order"], order) for order in export.orders)
    return said
