"""Time-outs, limits, retries, redirects and secrets, against real servers on loopback."""

import gzip
import json
import ssl
import subprocess
import time
import traceback
from base64 import b64encode
from threading import Event
from urllib.parse import quote

import pytest

from adapters.erp import http_client, retrying
from adapters.erp.failures import RemoteError, Stopped
from schemas.errors import InputError
from tests.support.processes import need
from tests.support.web_services import Reply, fetched_rows, web_service

SECRET = 'Zq7/made+up "secret"&0123'
ROWS = [{"order": "A"}]
GRID = [["order"], ["A"]]
TOKEN = {"token_env": "ERP_SECRET"}
LOGINS = [TOKEN, TOKEN | {"token_parameter": "key"}, {"username": "me", "password_env": "ERP_SECRET"}]


class Waits(Event):
    """Notes each wait, and skips it."""

    def __init__(self):
        super().__init__()
        self.seconds = []

    def wait(self, timeout):
        self.seconds.append(timeout)
        return False


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    monkeypatch.setenv("ERP_SECRET", SECRET)

    def fetch(answer, table=None, stop=None, tls=None, **connection):
        with web_service(answer, tls) as server:
            fetch.requests = server.requests
            return fetched_rows(tmp_path, {"url": server.url} | connection, {"path": "/orders"} | (table or {}), stop)

    return fetch


def in_turn(*replies):
    remaining = iter(replies)
    return lambda _: next(remaining)


def test_each_kind_of_login_is_sent(fetch, tmp_path, monkeypatch):
    (tmp_path / "token").write_text(SECRET + "\r\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    for connection, header, text in (
        ({"token_file": "token"}, "Authorization", f"Bearer {SECRET}"),
        ({"token_credential": "token", "token_prefix": "token"}, "Authorization", f"token {SECRET}"),
        (TOKEN | {"token_header": "X-Api-Key"}, "X-Api-Key", SECRET),
        (LOGINS[2], "Authorization", "Basic " + b64encode(f"me:{SECRET}".encode()).decode()),
        ({"headers": {"accept": "text/json"}}, "Accept", "text/json"),
    ):
        fetch(lambda _: ROWS, **connection)
        assert fetch.requests[0].headers.get_all(header) == [text]
    fetch(lambda _: ROWS, **LOGINS[1])
    assert (fetch.requests[0].query, fetch.requests[0].headers["Authorization"]) == ({"key": SECRET}, None)
    with pytest.raises(InputError, match="token_env: the environment has no NOT_SET"):
        fetch(lambda _: ROWS, token_env="NOT_SET")
    monkeypatch.setenv("ERP_SECRET", "two\nlines")
    with pytest.raises(InputError, match="one line"):
        fetch(lambda _: ROWS, **TOKEN)


@pytest.mark.parametrize("login", LOGINS)
def test_a_secret_that_the_server_repeats_is_in_no_error_and_no_cell(fetch, login):
    def echo(request):
        return f"{request.headers['Authorization']} {request.query} {quote(SECRET, safe='')} {json.dumps(SECRET)}"

    for answer in (
        lambda request: Reply({"message": echo(request)}, 401),
        lambda request: Reply(echo(request).encode(), 500),
        lambda request: Reply(b"x" * 290 + SECRET.encode(), 500),
        lambda request: {"error": [SECRET, request.headers["Authorization"]]},
        lambda request: {SECRET: 1},
        lambda request: request.write(SECRET.encode() + b"\r\n") and None,
        lambda request: Reply(status=302, headers={"Location": f"/{quote(SECRET)}"}),
    ):
        with pytest.raises(RemoteError) as caught:
            fetch(answer, **login)
        told = "".join(traceback.format_exception(caught.value)) + repr(caught.value)
        assert "Zq7" not in told
        assert b64encode(b"me:Zq7").decode() not in told
    assert fetch(lambda _: [{"note": f"by {SECRET}"}], **login)[1] == ["by [secret]"]


def test_a_short_password_does_not_change_an_order(fetch, monkeypatch):
    monkeypatch.setenv("ERP_SECRET", "admin")
    assert fetch(lambda _: [{"part": "admin desk"}], **LOGINS[2])[1] == ["admin desk"]


def test_no_redirect_or_link_leads_to_another_site(fetch):
    with web_service(lambda _: ROWS) as other:
        for reply, table in (
            (Reply(status=307, headers={"Location": other.url}), {}),
            (Reply(status=302, headers={"Location": other.url.removeprefix("http:")}), {}),
            (Reply(ROWS, headers={"Link": f"<{other.url}>; rel=next"}), {"paging": {"by": "link"}}),
            ({"data": ROWS, "next": other.url}, {"rows": "data", "paging": {"by": "next", "next": "next"}}),
        ):
            with pytest.raises(RemoteError, match="not the site in url"):
                fetch(in_turn(reply), table, **TOKEN)
        assert other.requests == []


def test_a_redirect_within_the_site_is_followed_unless_it_would_lose_the_body(fetch):
    moved = {"Location": "/new"}
    assert fetch(in_turn(Reply(status=301, headers=moved), ROWS)) == GRID
    assert fetch(in_turn(Reply(status=308, headers=moved), ROWS), {"body": [1]}) == GRID
    assert (fetch.requests[1].path, fetch.requests[1].body) == ("/new", [1])
    with pytest.raises(RemoteError, match="redirected to /new without its body"):
        fetch(in_turn(Reply(status=302, headers=moved)), {"body": [1]})


def test_passing_failures_are_tried_again_after_growing_waits(fetch):
    cut_off = Reply(b"[]", headers={"Content-Length": 50})
    assert fetch(in_turn(Reply(status=503), None, cut_off, ROWS), stop=(waits := Waits()), retries=3) == GRID
    assert [most / 2 <= wait <= most for wait, most in zip(waits.seconds, (1, 2, 4), strict=True)] == [True] * 3
    assert len({retrying.back_off_s(3) for _ in range(5)}) > 1
    for status, requests in ((500, 3), (403, 1)):
        with pytest.raises(RemoteError, match=rf"^orders: GET http://127.0.0.1:\d+/orders: {status} \w.*: No$"):
            fetch(in_turn(*[Reply({"message": "No", "debug": "..."}, status)] * 3), stop=Waits(), retries=2)
        assert len(fetch.requests) == requests


def test_retry_after_is_kept(fetch):
    dated = {"Date": "Mon, 02 Mar 2020 06:00:00 GMT", "Retry-After": "Mon, 02 Mar 2020 06:00:40 GMT"}
    replies = [Reply(status=429, headers=each) for each in ({"Retry-After": "soon"}, {"Retry-After": 17}, dated)]
    assert fetch(in_turn(*replies, ROWS), stop=(waits := Waits()), retries=3) == GRID
    assert waits.seconds[0] <= 1
    assert waits.seconds[1:] == [17, 40]
    with pytest.raises(RemoteError) as caught:
        fetch(in_turn(Reply(status=503, headers={"Retry-After": 900})), retries=3)
    assert (caught.value.retry_after_s, len(fetch.requests)) == (900, 1)


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nX: ", b"HTTP/1.0 200 OK\r\n\r\n["])
def test_an_answer_that_trickles_ends_at_the_deadline_or_at_shutdown(fetch, start):
    hung_up, stop = Event(), Event()

    def trickle(request):
        request.write(start)
        try:
            while True:
                time.sleep(0.02)
                request.write(b" ")
        finally:
            hung_up.set()

    with pytest.raises(RemoteError, match=r"no whole answer within 0\.3 s"):
        fetch(trickle, timeout_s=0.3)
    assert hung_up.wait(10)
    with pytest.raises(Stopped):
        fetch(lambda request: stop.set() or trickle(request), stop=stop, timeout_s=3600)


def test_sizes_are_limited_also_after_gzip(fetch, monkeypatch):
    monkeypatch.setattr(http_client, "LARGEST_ANSWER_BYTES", 1 << 20)
    packed, plain, large = {"Content-Encoding": "gzip"}, json.dumps(ROWS).encode(), b"[" + b" " * (1 << 20) + b"]"
    for content in (gzip.compress(plain), gzip.compress(plain[:5]) + gzip.compress(plain[5:]), plain):
        assert fetch(in_turn(Reply(content, headers=packed))) == GRID
    with pytest.raises(RemoteError, match="cut off"):
        fetch(in_turn(Reply(gzip.compress(plain)[:-4], headers=packed)))
    for answer in (
        in_turn(Reply(large)),
        in_turn(Reply(gzip.compress(large), headers=packed)),
        lambda request: request.write(b"HTTP/1.0 200 OK\r\n\r\n" + large) and None,
    ):
        with pytest.raises(RemoteError, match="larger than the limit of 1 MiB"):
            fetch(answer)


def test_a_certificate_is_checked_against_ca_file(fetch, tmp_path):
    words = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout erp.key -out erp.crt -subj /CN=erp"
    )
    command = [need("openssl", "openssl"), *words.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "erp.crt", tmp_path / "erp.key")
    assert fetch(lambda _: ROWS, tls=tls, ca_file="erp.crt") == GRID
    with pytest.raises(RemoteError, match="certificate is not trusted"):
        fetch(lambda _: ROWS, tls=tls, **TOKEN)
    assert fetch.requests == []
