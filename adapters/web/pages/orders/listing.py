"""A cell's orders, searched, filtered, sorted and paged as the address says."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from math import ceil
from typing import NamedTuple, Self
from urllib.parse import quote, urlencode

from pydantic import JsonValue

from adapters.journal.copies.standing_copy import shared_timetable
from adapters.store.database import Store
from adapters.store.records.order_search import Closed, Found, page_of_orders
from adapters.store.records.queries import OrderRecord
from adapters.web.board import Board
from adapters.web.pages.orders.story import as_timed, status_of_record
from dispatcher.cells.delays.status import ends_late, is_at_risk, is_blocked, is_late, status_of
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import Order
from schemas.errors import InputError, over_limit, shown, unknown
from schemas.views import OrderStatus, TimedOrder

PAGE_SIZE = 50
_LONGEST_SEARCH = 300
_MOST_PAGE_DIGITS = 9


class Filter(NamedTuple):
    label: str
    takes_open: Callable[[TimedOrder, float], bool]
    closed: Closed = "none"
    # Unless the address names another.
    sort: str = "due"
    # One that only joins two others, as a panel of the cell's page does, is shown only while it is chosen.
    always_shown: bool = True


def _is_likely_late(order: TimedOrder, now: float) -> bool:
    return not order.cancelled and (ends_late(order.planned_end, order.due) or is_at_risk(order, now))


def _is_stopped(order: TimedOrder, now: float) -> bool:
    return not order.cancelled and (order.held or is_blocked(order))


FILTERS = {
    "open": Filter("Open", lambda order, now: not order.cancelled),
    "late": Filter("Late", is_late, sort="-late"),
    "at-risk": Filter("At risk", is_at_risk),
    "likely-late": Filter("Likely to be late", _is_likely_late, sort="-late", always_shown=False),
    "blocked": Filter("Blocked", lambda order, now: is_blocked(order)),
    "held": Filter("On hold", lambda order, now: order.held and not order.cancelled),
    "stopped": Filter("Blocked or on hold", _is_stopped, always_shown=False),
    "rushed": Filter("Rushed", lambda order, now: order.rushed and not order.cancelled),
    "started": Filter("Started", lambda order, now: order.started and not order.cancelled),
    "finished": Filter("Finished", lambda order, now: False, "finished", "-end"),
    "finished-late": Filter("Finished late", lambda order, now: False, "finished-late", "-end"),
    "cancelled": Filter("Cancelled", lambda order, now: order.cancelled, "cancelled", "-end"),
    "all": Filter("All", lambda order, now: True, "all", "-arrived"),
}


class Row(NamedTuple):
    order: str
    details: TimedOrder
    status: OrderStatus
    # Its real end, or else its planned one, and the seconds by which that is after its due date.
    end: float | None
    late: float | None
    is_closed: bool


_SORT_KEYS: dict[str, Callable[[TimedOrder, float], str | float | None]] = {
    "order": lambda order, now: order.order,
    "part": lambda order, now: order.part,
    "arrived": lambda order, now: order.arrived,
    "due": lambda order, now: order.due,
    "end": lambda order, now: order.planned_end,
    "late": lambda order, now: _lateness(order, now),
    "chance": lambda order, now: order.late_chance,
}


@dataclass(frozen=True)
class Query:
    q: str = ""
    show: str = "open"
    # A column, after a minus sign for the highest first. Empty for the filter's own.
    sort: str = ""
    page: int = 1

    @classmethod
    def read(cls, given: Mapping[str, str]) -> Self:
        text = given.get("q", "").replace("\0", " ").strip()
        show = given.get("show") or ("all" if text else "open")
        sort = given.get("sort", "")
        page = given.get("page") or "1"
        if len(text) > _LONGEST_SEARCH:
            raise InputError(f"q: {over_limit(len(text), 'characters', _LONGEST_SEARCH)}")
        if show not in FILTERS:
            raise InputError(f"show: {unknown('filter', show, FILTERS)}")
        if sort and sort.removeprefix("-") not in _SORT_KEYS:
            raise InputError(f"sort: {unknown('column', sort.removeprefix('-'), _SORT_KEYS)}")
        if not page.isdecimal() or len(page) > _MOST_PAGE_DIGITS or int(page) < 1:
            raise InputError(f"page: must be a whole number from 1, not {shown(page)}")
        return cls(text, show, sort, int(page))

    @property
    def column(self) -> str:
        return (self.sort or FILTERS[self.show].sort).removeprefix("-")

    @property
    def descending(self) -> bool:
        return (self.sort or FILTERS[self.show].sort).startswith("-")


@dataclass(frozen=True)
class Listing:
    cell: str
    query: Query
    rows: list[Row]
    total: int
    size: int
    # For the filters that take only open orders: how many match the search.
    counts: dict[str, int]

    @property
    def pages(self) -> int:
        return max(1, ceil(self.total / self.size))

    @property
    def first(self) -> int:
        return (self.query.page - 1) * self.size + 1

    def address(self, **changes: str | int) -> str:
        """Of this list with some things changed. It is at its first page, unless they name another."""
        fields = asdict(self.query) | {"page": None} | changes
        return f"/cells/{quote(self.cell, safe='')}/orders?{urlencode({k: v for k, v in fields.items() if v})}"


def list_orders(board: Board, cell: str, query: Query, size: int = PAGE_SIZE) -> Listing:
    """A page beyond the last gives the last, since a list may have shrunk since its address was kept."""
    return board.consult_with_records(cell, _listing, query, size, board.now())


def _listing(cell: DispatchingCell[Order], store: Store, query: Query, size: int, now: float) -> Listing:
    timetable = shared_timetable(cell)
    words = list(dict.fromkeys(query.q.split()))
    matching = [order for order in timetable.orders if _has_words(order, words)] if words else timetable.orders
    chosen = FILTERS[query.show]
    open_orders = [order for order in matching if chosen.takes_open(order, now)]

    def read(page: int) -> Found:
        return page_of_orders(
            store,
            cell.name,
            open_keys=[_SORT_KEYS[query.column](order, now) for order in open_orders],
            closed=chosen.closed,
            words=words,
            sort=query.column,
            descending=query.descending,
            offset=(page - 1) * size,
            size=size,
        )

    found = read(query.page)
    if not found.orders and query.page > 1:
        query = replace(query, page=max(1, ceil(found.total / size)))
        found = read(query.page)
    rows = [_open_row(open_orders[each], now) if isinstance(each, int) else _closed_row(each) for each in found.orders]
    counts = {
        name: sum(each.takes_open(order, now) for order in matching)
        for name, each in FILTERS.items()
        if each.closed == "none"
    }
    return Listing(cell.name, query, rows, found.total, size, counts)


def _lateness(order: TimedOrder, now: float) -> float | None:
    """With no planned end, it is at least as late as it is now."""
    if order.due is None or order.cancelled or (order.planned_end is None and now <= order.due):
        return None
    return max(order.planned_end or now, now) - order.due


def _open_row(order: TimedOrder, now: float) -> Row:
    return Row(order.order, order, status_of(order, now), order.planned_end, _lateness(order, now), is_closed=False)


def _closed_row(record: OrderRecord) -> Row:
    finished_at = record.closed_at if record.state == "finished" else None
    late = None if finished_at is None or record.due is None else finished_at - record.due
    return Row(record.order, as_timed(record), status_of_record(record), record.closed_at, late, is_closed=True)


def _has_words(order: TimedOrder, words: list[str]) -> bool:
    text = "\n".join([order.order, order.part or "", *_texts(order.info)]).lower()
    return all(word.lower() in text for word in words)


def _texts(value: JsonValue) -> Iterator[str]:
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)
    elif value is not None:
        yield str(value)
