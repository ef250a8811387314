import json
import re
import ssl
import subprocess
import threading
from http.client import HTTPConnection, HTTPSConnection
from unittest.mock import MagicMock
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect
from starlette.routing import Mount

from adapters.files.board_tls import check_certificate
from adapters.files.credentials import token_for, tokens_for
from adapters.files.plant_file import read_plant
from adapters.web.app import create_app
from adapters.web.roles import RequireRole, Role
from dispatcher.registry import SETTINGS
from schemas.errors import InputError
from tests.support.processes import dispatcher, need

TOKENS = {role: f"the token of those who {role}" for role in ("view", "operate", "plan")}
OLD_TOKEN = "the one token with all rights"
ROLES = 'view_token_file = "view"\noperate_token_file = "operate"\nplan_token_file = "plan"\ntoken_file = "old"\n'
TLS = 'cert_file = "board.crt"\nkey_file = "board.key"\n'
JSON = {"Content-Type": "application/json"}
FROM_THE_FLOOR = {
    *("machine.ready", "machine.down", "machine.reachable", "machine.unreachable", "worker.present", "worker.absent"),
    *("job.started", "job.paused", "job.finished", "job.reopened"),
}


@pytest.fixture
def guarded(board):
    for name, token in {**TOKENS, "old": OLD_TOKEN}.items():
        (board.folder / name).write_text(token + "\n")
    board.configure(http=board.listen + ROLES)
    return board


def call(board, path, token=None, body=None, headers=(), tls=None):
    address = {"host": "127.0.0.1", "port": board.http_port, "timeout": 20}
    connection = HTTPSConnection(**address, context=tls) if tls else HTTPConnection(**address)
    bearer = {"Authorization": f"Bearer {token}"} if token else {}
    connection.request("GET" if body is None else "POST", path, body, bearer | dict(headers))
    response = connection.getresponse()
    connection.close()
    return response


def route_table():
    *routes, static = create_app(MagicMock(), None, threading.Event())._app.routes
    assert (type(static), static.path) == (Mount, "/static")
    return routes


def certify(folder, name, *more):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", f"{name}.key"]
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    openssl(folder, "req", "-x509", *key, *names, "-out", f"{name}.crt", *more)


def openssl(folder, *words):
    subprocess.run([need("openssl", "openssl"), *words], cwd=folder, check=True, capture_output=True)


def test_every_route_names_a_role_and_only_the_login_takes_a_post_from_a_viewer():
    routes = route_table()
    assert [each.path for each in routes if not isinstance(each.app, RequireRole)] == []
    assert {each.path for each in routes if each.app.role is Role.NOBODY} == {"/login", "/logout", "/healthz"}
    writing = [each for each in routes if each.methods - {"GET", "HEAD"}]
    assert {each.path for each in writing if each.app.role < Role.OPERATE} == {"/login", "/logout"}


def test_the_server_checks_every_route_and_every_type_of_event(guarded):
    guarded.start()
    for each in route_table():
        if each.app.role is Role.NOBODY:
            continue
        path = re.sub(r"{.*?}", "x", each.path.replace("{cell}", "cutting").replace("{type}", "job.started"))
        for body in [{"GET": None, "POST": "{}"}[method] for method in each.methods - {"HEAD"}]:
            assert call(guarded, path, "a token that is wrong", body, JSON).status == 401, path
            for role, token in TOKENS.items():
                refused = call(guarded, path, token, body, JSON).status in (401, 403)
                assert refused == (Role[role.upper()] < each.app.role), (path, role)
    assert call(guarded, "/static/actions.js").status == 401

    journalled = guarded.query("SELECT count(*) FROM journal WHERE origin = 'floor'")
    types = {name for kind in SETTINGS.values() for name in kind.events} | {"unheard.of"}
    assert types > FROM_THE_FLOOR | {"order.quote", "stock.changed"}
    for role, forbidden in (("view", types), ("operate", types - FROM_THE_FLOOR)):
        for name in forbidden:
            assert call(guarded, f"/actions/cutting/{name}", TOKENS[role], "{}", JSON).status == 403, name
    assert guarded.query("SELECT count(*) FROM journal WHERE origin = 'floor'") == journalled
    for token, allowed in ((TOKENS["operate"], FROM_THE_FLOOR), (TOKENS["plan"], types), (OLD_TOKEN, types)):
        for name in allowed:
            assert call(guarded, f"/actions/cutting/{name}", token, "{}", JSON).status in (200, 422), name


def test_the_journal_says_who_acted_whatever_the_client_claims(guarded):
    guarded.start()
    login = call(guarded, "/login", body=urlencode({"token": TOKENS["operate"], "name": " Zoë;  B. "}))
    assert "Secure" not in login.headers["Set-Cookie"]
    cookie = login.headers["Set-Cookie"].partition(";")[0]
    ready = json.dumps({"machine": "jet", "source": "board 10.0.0.1 as plan"})
    path = "/actions/cutting/machine.ready"
    assert call(guarded, path, body=ready, headers=JSON | {"Cookie": cookie}).status == 200
    assert call(guarded, path, body=ready, headers=JSON | {"Cookie": cookie + "x"}).status == 401
    assert call(guarded, path, OLD_TOKEN, ready, JSON).status == 200
    assert [json.loads(payload)["source"] for (payload,) in guarded.query("SELECT payload FROM events")] == [
        "board 127.0.0.1 as operate (Zoë; B.)",
        "board 127.0.0.1 as plan",
    ]
    for name in ("x" * 41, "a\x1bb"):
        assert call(guarded, "/login", body=urlencode({"token": OLD_TOKEN, "name": name})).status == 400
    for elsewhere in ("//other.example", "/\\other.example", "https://other.example", "/\t/other.example"):
        login = call(guarded, "/login", body=urlencode({"token": OLD_TOKEN, "next": elsewhere}))
        assert login.headers["Location"] == "/"


def test_the_login_returns_to_the_page_and_signing_out_ends_it(guarded, page):
    guarded.start()
    wanted = f"{guarded.url}/cells/cutting?note=a%2Fb%20%26&x=1"
    page.goto(wanted)
    page.get_by_label("name").fill("<b>Saw 2</b>")
    for token in ("wrong", TOKENS["view"]):
        page.get_by_label("token").fill(token)
        page.get_by_role("button").click()
    expect(page).to_have_url(wanted)
    expect(page.locator("#actor")).to_have_text("<b>Saw 2</b> · Role: view")
    page.get_by_role("button", name="Sign out").click()
    page.goto(wanted)
    expect(page.get_by_label("token")).to_be_visible()


def test_tls_with_a_certificate_of_the_firms_own_authority(guarded):
    certify(guarded.folder, "authority")
    certify(guarded.folder, "board", "-CA", "authority.crt", "-CAkey", "authority.key")
    guarded.configure(http=guarded.listen + ROLES + TLS)
    assert "for 127.0.0.1, valid until" in dispatcher("check", "--config", guarded.config).stdout
    guarded.start()
    tls = ssl.create_default_context(cafile=guarded.folder / "authority.crt")
    tls.verify_flags &= ~ssl.VERIFY_X509_STRICT
    assert call(guarded, "/api/status", TOKENS["view"], tls=tls).status == 200
    assert "Secure" in call(guarded, "/login", body=urlencode({"token": OLD_TOKEN}), tls=tls).headers["Set-Cookie"]
    with pytest.raises(ConnectionError):
        call(guarded, "/healthz")
    assert "healthy" in dispatcher("status", "--config", guarded.config).stdout
    certify(guarded.folder, "board")
    assert "certificate verify failed" in dispatcher("status", "--config", guarded.config, code=1).stderr
    assert f"https://127.0.0.1:{guarded.http_port}/" in guarded.log


def test_tokens_and_certificates_that_are_refused(guarded):
    folder = guarded.folder
    (folder / "empty").write_text("\n")
    certify(folder, "board")
    certify(folder, "other")
    openssl(folder, "pkey", "-in", "board.key", "-aes128", "-passout", "pass:word", "-out", "locked.key")
    openssl(folder, "x509", "-in", "board.crt", "-signkey", "board.key", "-days", "0", "-out", "expired.crt")
    for http, message in (
        ('view_token_file = "view"\nplan_token_file = "view"', "view_token and plan_token are the same"),
        ('view_token_file = "old"\ntoken_file = "old"', "view_token and token are the same"),
        ('operate_token_file = "empty"', "operate_token must be at least 16"),
        ('plan_token_env = "NOT_SET"', "http.plan_token_env: the environment has no NOT_SET"),
        ('plan_token_env = "A"\nplan_token_file = "plan"', "only one of plan_token_file"),
        ('cert_file = "board.crt"', "both cert_file and key_file"),
        (TLS.replace("board.crt", "missing"), "http.cert_file: .*missing"),
        (TLS.replace("board.key", "missing"), "http.key_file: .*missing"),
        (TLS.replace("board.crt", "board.key"), "holds no certificate"),
        (TLS.replace("board.key", "board.crt"), "holds no private key"),
        (TLS.replace("board.key", "other.key"), "not a usable key of the first certificate"),
        (TLS.replace("board.key", "locked.key"), "has a passphrase"),
        (TLS.replace("board.crt", "expired.crt"), "has expired"),
    ):
        guarded.configure(http=http)
        with pytest.raises(InputError, match=message):
            file = read_plant(guarded.config)
            tokens_for(file)
            check_certificate(file)


def test_status_takes_the_lowest_token_that_it_can_read(guarded):
    (guarded.folder / "view").unlink()
    assert token_for(read_plant(guarded.config)) == TOKENS["operate"]
