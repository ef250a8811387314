"""A paged table arrives whole, or not at all."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from adapters.erp import retrying
from adapters.erp.failures import RemoteError
from tests.support.web_services import Reply, fetched, fetched_rows, web_service

OFFSET = {"by": "offset", "size_parameter": "limit", "size": 5}
PAGE = {"by": "page", "size_parameter": "limit", "size": 5, "first": 1}
WAYS = {
    "offset": {"paging": OFFSET, "key": "id"},
    "offset without a key": {"paging": OFFSET},
    "offset with a total": {"paging": OFFSET, "key": "id", "total": "count"},
    "page": {"paging": PAGE, "key": "id"},
    "page with a total": {"paging": PAGE, "total": "count"},
    "cursor": {"paging": {"by": "cursor", "next": "next_cursor", "size_parameter": "limit", "size": 5}},
    "next": {"paging": {"by": "next", "next": "next"}},
    "link": {"paging": {"by": "link"}},
}


class Book:
    """Pages in every way at once. It counts page numbers in the size that was asked for, whatever its cap."""

    def __init__(self, count, cap=5, before_request=None):
        self.ids, self.cap, self.before_request, self.requests = list(range(count)), cap, before_request or {}, 0

    def __call__(self, request):
        self.requests += 1
        self.before_request.get(self.requests, len)(self.ids)
        asked = {name: int(text) for name, text in request.query.items()}
        size = asked.get("limit", 5)
        start = asked.get("offset", asked.get("cursor", (asked.get("page", 1) - 1) * size))
        end = start + min(size, self.cap)
        page = {"data": [{"id": each} for each in self.ids[start:end]], "count": len(self.ids)}
        if end >= len(self.ids):
            return page
        link = f"?offset={end}"
        header = f'<?offset=0>; rel="first"; title="a, b", <{link}>; rel="next"'
        return Reply(page | {"next": link, "next_cursor": end}, headers={"Link": header})


@pytest.fixture
def ids_from(tmp_path, monkeypatch):
    monkeypatch.setattr(retrying, "FIRST_WAIT_S", 0.001)

    def fetch(answer, table, retries=0):
        with web_service(answer) as server:
            rows = fetched_rows(tmp_path, {"url": server.url, "retries": retries}, {"path": "", "rows": "data"} | table)
        return [row[0] for row in rows[1:]]

    return fetch


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_every_row_comes_once_whatever_the_count_and_the_servers_cap(ids_from, way):
    for count in (0, 1, 4, 5, 6, 11):
        for cap in (1, 3, 5):
            assert ids_from(Book(count, cap), WAYS[way]) == list(range(count)), (count, cap)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "change",
    [lambda ids: ids.pop(0), lambda ids: ids.insert(0, 99), lambda ids: ids.append(ids.pop(0) + 99)],
    ids=["one goes", "one comes", "one goes and one comes"],
)
def test_rows_that_move_between_pages_are_noticed_and_read_again(ids_from, way, change):
    with pytest.raises(RemoteError, match=r"^orders: .*rows moved"):
        ids_from(Book(12, before_request={2: change}), WAYS[way])
    book = Book(12, before_request={2: change})
    assert ids_from(book, WAYS[way], retries=1) == book.ids


def test_offsets_with_a_key_need_only_one_pass(ids_from):
    ids_from(book := Book(12), WAYS["offset"])
    assert book.requests == 4


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("count", [1, 5])
def test_a_server_that_ignores_the_position_is_refused(ids_from, way, count):
    page = {"data": [{"id": each} for each in range(count)], "count": 9, "next": "?offset=5", "next_cursor": 5}
    with pytest.raises(RemoteError, match="repeats a page"):
        ids_from(lambda _: Reply(page, headers={"Link": "<?offset=5>; rel=next"}), WAYS[way])


@pytest.mark.parametrize("way", WAYS)
def test_a_later_page_that_fails_fails_the_whole(ids_from, way):
    book = Book(12)
    with pytest.raises(RemoteError, match="500"):
        ids_from(lambda request: Reply(status=500) if book.requests else book(request), WAYS[way])


@pytest.mark.parametrize(
    ("answer", "table", "message"),
    [
        ({"data": [{"id": 1}], "count": 2}, {"total": "count"}, "counts 2 rows, but gave 1"),
        ({"data": [{"id": 1}]}, {"total": "count"}, "no count at 'count'"),
        ({"data": [{"id": 1}], "has_more": True}, {}, "more pages follow"),
        ({"data": [{"id": 1}], "@odata.nextLink": "?s=1"}, {}, "more pages follow"),
        ({"data": [{"id": 1}], "links": {"next": "?s=1"}}, WAYS["next"], "more pages follow"),
        ({"result": []}, {}, "no list at 'data'; it has result"),
        ({"data": None}, {}, "no list at 'data'"),
        ({"data": [], "error": {"message": "Server Error", "data": {"message": "Expired"}}}, {}, "error: Expired"),
        ({"id": 1, "error": ["UserError", ["No access"]]}, {}, "No access"),
        ({"data": [], "ok": False}, {"error": "!ok"}, "tells of an error"),
        ({"data": [{"id": 1}, {"id": 2}]}, {"most_rows": 1}, r"more than 1 rows \(most_rows\)"),
        ({"data": [{"id": 1}, {"id": 1}]}, {"key": "id"}, "same key"),
        ({"data": [{"id": 1}]}, {"key": "name"}, "nothing at 'name'"),
        ({"data": [{"id": 1}]}, {"columns": {"order": "name"}}, "row 2 has nothing in any column"),
        ({"data": [{"id": {"a": 1}}]}, {"columns": {"order": "id"}}, "row 2, column order: is not text"),
        ({"data": [{"id": "soon"}]}, {"columns": {"due": "utc(id)"}}, "cannot be applied"),
        ({"data": [[1, 2]]}, {}, "give columns"),
        (Reply({"data": []}, 206), {}, "206 does not stand for a whole answer"),
        (Reply(b"<html>Log in</html>"), {}, "a web page"),
        (Reply(b'{"data": [{"id": 1}'), {}, "not JSON"),
        (Reply(b'{"data": [{"id": NaN}]}'), {}, "not JSON"),
    ],
)
def test_answers_that_must_not_pass(ids_from, answer, table, message):
    with pytest.raises(RemoteError, match=message):
        ids_from(lambda _: answer, table)


def test_pages_in_the_query_in_the_body_and_in_a_list_of_parameters(ids_from):
    def page(start, size):
        return [{"id": each} for each in range(9)][int(start) :][: int(size)]

    def frappe(request):
        assert (request.path, request.query["fields"]) == ("/api/resource/Work%20Order", '["name"]')
        return {"data": page(request.query["limit_start"], request.query["limit_page_length"])}

    paging = OFFSET | {"parameter": "limit_start", "size_parameter": "limit_page_length"}
    table = {"path": "/api/resource/Work Order", "parameters": {"fields": ["name"]}, "paging": paging}
    assert ids_from(frappe, table) == list(range(9))
    table = {"body": {"domain": []}, "rows": "@", "paging": OFFSET | {"within": "body"}}
    assert ids_from(lambda request: page(request.body["offset"], request.body["limit"]), table) == list(range(9))
    paging = OFFSET | {"within": "body", "parameter": "params.1", "size_parameter": "params.2"}
    table = {"body": '{"params": [[], 0, null]}', "rows": "result", "paging": paging}
    assert ids_from(lambda request: {"result": page(*request.body["params"][1:])}, table) == list(range(9))


def test_cells_keep_their_types(tmp_path):
    day = {"year": 2026, "month": 3, "day": 2}
    row = {
        "day": {"__class__": "date"} | day,
        "at": {"__class__": "datetime", "hour": 6} | day,
        "time": {"__class__": "timedelta", "seconds": 90.0},
        "cost": {"__class__": "Decimal", "decimal": "1.500"},
        "product.": {"code": "007"},
        "after": ["A", "B"],
        "end": "2026-03-02 06:00:00",
    }
    columns = {"due": "utc(end)", "start": "utc(`false`)", "part": '"product.".code'}
    with web_service(lambda request: [] if request.path == "/none" else [row]) as server:
        chosen = {"path": "", "columns": columns}
        tables = fetched(tmp_path, {"url": server.url}, orders={"path": ""}, operations=chosen, stock={"path": "none"})
    headings, cells = tables["orders"].grids[0].rows
    assert headings[4] == "product.code"
    typed = [date(2026, 3, 2), datetime(2026, 3, 2, 6, tzinfo=UTC), timedelta(seconds=90), Decimal("1.5")]
    assert cells[:6] == [*typed, "007", "A, B"]
    assert tables["operations"].grids[0].rows == [list(columns), ["2026-03-02T06:00:00+00:00", None, "007"]]
    assert [table.is_empty for table in tables.values()] == [False, False, True]
