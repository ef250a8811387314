"""Single pages of a table that a web service gives."""

import re
import time
from copy import deepcopy
from dataclasses import dataclass, field
from threading import Event
from typing import Any

from adapters.erp.failures import RemoteError
from adapters.erp.http_client import Answer, HttpClient, with_parameters
from adapters.erp.json_paths import found_at
from adapters.erp.retrying import with_retries
from schemas.errors import shown
from schemas.origins import Origin, slot_in

MOST_REQUESTS = 20_000
LARGEST_TABLE_BYTES = 256 << 20
_LONGEST_TABLE_S = 3600
_MORE_FLAG = re.compile(r"(?i)has_?(more|next(_?page)?)")
_NEXT_FIELD = re.compile(r"(?i)(@?odata\.|__)?next_?(link|url|cursor|page|page_?token|page_?url)?")
_LINK = re.compile(r'<([^<>]*)>((?:[^<"]|"[^"]*")*)')
_RELATION = re.compile(r'(?i);\s*rel\s*=\s*(?:"([^"]*)"|([^\s,;]+))')


@dataclass(frozen=True)
class Page:
    rows: list[Any] = field(repr=False)
    total: int | None
    # The next cursor or URL, unless this is the last page.
    next: Any = field(repr=False)
    size_bytes: int


class Pages:
    def __init__(self, client: HttpClient, origin: Origin, retries: int, stop: Event) -> None:
        self._client = client
        self._origin = origin
        self._retries = retries
        self._stop = stop
        self._requests = 0
        self._deadline = time.monotonic() + _LONGEST_TABLE_S

    def at(self, position: object = None, size: int | None = None, link: str | None = None) -> Page:
        """`position` is an offset, a page's number or a cursor. A `link` replaces the path and its parameters."""
        self._requests += 1
        if self._requests > MOST_REQUESTS or time.monotonic() > self._deadline:
            raise RemoteError(f"the pages have not ended after {self._requests - 1} requests")
        url, body = self._request(position, size)
        method = self._origin.method or ("GET" if body is None else "POST")
        answer = with_retries(lambda: self._client.send(method, link or url, body), self._retries, self._stop)
        if answer.status not in (200, 201, 203):
            raise RemoteError(f"the status {answer.status} does not stand for a whole answer", status=answer.status)
        document = answer.json()
        self._client.require_no_error(document, self._origin.error)
        page = Page(self._rows(document), self._total(document), self._next(answer, document), len(answer.content))
        is_only_page = position is None and link is None and page.next is None
        if is_only_page and page.rows and _promises_more(answer, document):
            raise RemoteError("the answer says that more pages follow, and paging does not lead to them")
        return page

    def _request(self, position: object, size: int | None) -> tuple[str, object]:
        origin, paging = self._origin, self._origin.paging
        url = self._client.url_of(origin.path or "", origin.parameters)
        if paging is None:
            return url, origin.body
        pairs = ((paging.position_parameter, position), (paging.size_parameter, size or paging.size))
        values = {name: value for name, value in pairs if name is not None and value is not None}
        if paging.within == "query":
            return with_parameters(url, values), origin.body
        body: Any = deepcopy(origin.body)
        for name, value in values.items():
            holder, slot = slot_in(body, name)
            holder[slot] = value
        return url, body

    def _rows(self, document: object) -> list[Any]:
        rows = found_at(self._origin.rows, document)
        if isinstance(rows, list):
            return rows
        keys = f"; it has {self._client.secrets.quoted(', '.join(document))}" if isinstance(document, dict) else ""
        raise RemoteError(f"rows: the answer has no list at {shown(self._origin.rows)}{keys if document else ''}")

    def _total(self, document: object) -> int | None:
        if self._origin.total is None:
            return None
        total = str(found_at(self._origin.total, document)).removesuffix(".0")
        if not total.isdecimal() or len(total) > 18:
            raise RemoteError(f"total: the answer has no count at {shown(self._origin.total)}")
        return int(total)

    def _next(self, answer: Answer, document: object) -> object:
        paging = self._origin.paging
        if paging is None:
            return None
        found = found_at(paging.next, document) if paging.next else None
        if paging.by == "link":
            found = _next_in_header(answer)
        if found is None or found is False or found == "":
            return None
        if paging.by == "cursor":
            return found
        if not isinstance(found, str):
            raise RemoteError(f"paging.next: the answer has no link at {shown(paging.next)}")
        return self._client.linked(answer.url, found)


def _promises_more(answer: Answer, document: object) -> bool:
    """By the usual signs, so that paging which is missing or misspelt does not leave one page as the whole."""
    if _next_in_header(answer):
        return True
    if not isinstance(document, dict):
        return False
    fields = [pair for part in (document, *document.values()) if isinstance(part, dict) for pair in part.items()]
    flags = [value for name, value in fields if _MORE_FLAG.fullmatch(name)]
    return any(flags or (value for name, value in fields if _NEXT_FIELD.fullmatch(name)))


def _next_in_header(answer: Answer) -> str | None:
    for link, attributes in _LINK.findall(", ".join(answer.headers.get_all("Link", []))):
        relation = _RELATION.search(attributes)
        if relation and "next" in (relation[1] or relation[2] or "").lower().split():
            return str(link)
    return None
