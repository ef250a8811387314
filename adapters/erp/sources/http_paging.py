"""All the rows of a paged table, or an error. A row that is missed would pass for a cancelled order.

A short page proves nothing, since a server may cap its pages. And when a row goes while we page, the later ones
move up and one is never seen. So offset pages overlap by a row, and where that cannot be, the table is read twice.
"""

import json
from collections import Counter
from threading import Event
from typing import Any

from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.http_client import HttpClient
from adapters.erp.json_paths import found_at
from adapters.erp.retrying import back_off_s
from adapters.erp.sources.http_pages import LARGEST_TABLE_BYTES, Page, Pages
from schemas.errors import shown
from schemas.origins import Origin, Paging

_SHIFTED = "the rows moved while the pages were read; sort them by a field that never changes"
_REPEATED = "the server repeats a page; check the names in paging"


class _Inconsistent(Exception):
    """The pages do not add up. They may when they are read again."""


class _Pass:
    """The rows of one reading from the first page to the last."""

    def __init__(self, origin: Origin) -> None:
        self.rows: list[Any] = []
        self.keys: list[str] = []
        # Whether no row can have slipped between two pages.
        self.is_seamless = False
        self._origin = origin
        self._seen_keys: set[str] = set()
        self._seen_pages: set[tuple[str, ...]] = set()
        self._total: int | None = None
        self._size_bytes = 0

    @property
    def has_total(self) -> bool:
        return self._total is not None and len(self.rows) >= self._total

    def keys_of(self, page: Page) -> list[str]:
        path = self._origin.key
        keys = [found_at(path, row) for row in page.rows] if path else page.rows
        if path and None in keys:
            raise RemoteError(f"key: a row has nothing at {shown(path)}")
        return [json.dumps(key, sort_keys=True) for key in keys]

    def add(self, page: Page, overlaps: bool = False) -> None:
        keys = self.keys_of(page)
        if keys and tuple(keys) in self._seen_pages and not (overlaps and len(keys) == 1):
            raise _Inconsistent(_REPEATED)
        self._seen_pages.add(tuple(keys))
        if (overlaps and keys[:1] != self.keys[-1:]) or self._total not in (None, page.total):
            raise _Inconsistent(_SHIFTED)
        self._total = page.total
        self.rows += page.rows[overlaps:]
        self.keys += keys[overlaps:]
        self._seen_keys.update(keys)
        self._size_bytes += page.size_bytes
        if self._origin.key and len(self._seen_keys) < len(self.keys):
            raise _Inconsistent(f"two rows have the same key, or {_SHIFTED}")
        if max(len(self.rows), page.total or 0) > self._origin.most_rows:
            raise RemoteError(f"has more than {self._origin.most_rows} rows (most_rows)")
        if self._size_bytes > LARGEST_TABLE_BYTES:
            raise RemoteError(f"is larger than the limit of {LARGEST_TABLE_BYTES >> 20} MiB")

    def require_total(self) -> None:
        if self._total not in (None, len(self.rows)):
            raise _Inconsistent(f"the server counts {self._total} rows, but gave {len(self.rows)}")


def all_rows(client: HttpClient, origin: Origin, retries: int, stop: Event) -> list[Any]:
    pages = Pages(client, origin, retries, stop)
    failures = 0
    while True:
        try:
            return _confirmed_rows(pages, origin)
        except _Inconsistent as fault:
            failures += 1
            if failures > retries:
                raise RemoteError(str(fault), is_passing=True) from None
        if stop.wait(back_off_s(failures)):
            raise Stopped


def _confirmed_rows(pages: Pages, origin: Origin) -> list[Any]:
    first = _read(pages, origin)
    if first.is_seamless or not first.rows:
        return first.rows
    second = _read(pages, origin)
    if Counter(first.keys) != Counter(second.keys):
        raise _Inconsistent(_SHIFTED)
    return second.rows


def _read(pages: Pages, origin: Origin) -> _Pass:
    paging = origin.paging
    if paging is None:
        read = _Pass(origin)
        read.add(pages.at())
        read.is_seamless = True
    elif paging.by == "offset":
        read = _by_offset(pages, origin, paging)
    elif paging.by == "page":
        read = _by_number(pages, origin, paging, paging.size)
    else:
        read = _by_next(pages, origin, paging)
    read.require_total()
    return read


def _by_offset(pages: Pages, origin: Origin, paging: Paging) -> _Pass:
    read = _Pass(origin)
    first = paging.first or 0
    read.add(pages.at(first))
    # Pages of one row have no room to overlap.
    overlaps = len(read.rows) > 1
    # Without a key, the row in the overlap may only look like the last one.
    read.is_seamless = overlaps and origin.key is not None
    count = 0
    while len(read.rows) > count and not read.has_total:
        count = len(read.rows)
        read.add(pages.at(first + count - overlaps), overlaps)
    return read


def _by_number(pages: Pages, origin: Origin, paging: Paging, size: int) -> _Pass:
    read = _Pass(origin)
    number = 1 if paging.first is None else paging.first
    read.add(page := pages.at(number, size))
    first_size = len(page.rows)
    while page.rows and not read.has_total:
        number += 1
        read.add(page := pages.at(number, size))
        if page.rows and paging.size_parameter and first_size < size:
            # The server caps its pages, and may yet count them in our size, which would leave gaps.
            return _by_number(pages, origin, paging, first_size)
    if not page.rows and paging.size_parameter and 0 < first_size < size:
        # The same, where the gap is all the rest.
        return _by_number(pages, origin, paging, first_size)
    return read


def _by_next(pages: Pages, origin: Origin, paging: Paging) -> _Pass:
    read = _Pass(origin)
    read.add(page := pages.at())
    followed: set[str] = set()
    while page.next is not None:
        if str(page.next) in followed:
            # Some servers end with an empty page that names itself as the next.
            if page.rows or paging.by != "cursor":
                raise _Inconsistent(_REPEATED)
            break
        followed.add(str(page.next))
        read.add(page := pages.at(page.next) if paging.by == "cursor" else pages.at(link=page.next))
    # A link or a cursor may be no more than an offset.
    read.is_seamless = not followed
    return read
