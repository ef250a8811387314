"""Settings that cannot work, or would have no effect, are refused."""

import pytest

from schemas.base import validated
from schemas.connections import Connection
from schemas.errors import InputError
from schemas.origins import Origin, Paging
from tests.support.processes import ROOT

WEB = {"url": "https://erp.example.org"}


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (Connection, {"url": "postgresql://me:Zq7/x@erp.example.org/erp"}, "must not hold a password"),
        (Connection, {"url": "postgresql://me@erp.example.org/erp?password=Zq7"}, "must not hold a password"),
        (Connection, {"url": "mssql+pyodbc:///?odbc_connect=DSN%3Da%3BPWD%3DZq7"}, "must not hold a password"),
        (Connection, {"url": "https://Zq7@erp.example.org"}, "must not hold a login"),
        (Connection, {"url": "https://erp.example.org?api_key=Zq7"}, "token_parameter"),
        (Connection, {"url": "erp.example.org/Zq7"}, "must start with"),
        (Connection, {"url": "https://erp.example.org:Zq7"}, "a port"),
        (Connection, WEB | {"headers": {"X-Api-Key": "Zq7"}}, "token_header"),
        (Connection, WEB | {"headers": {"X-Site": "a\r\nb"}}, "one line"),
        (Connection, WEB | {"token_env": "A", "token_file": "b"}, "only one of"),
        (Connection, WEB | {"username": "me"}, "a login is"),
        (Connection, WEB | {"token_prefix": "token"}, "no effect without"),
        (Connection, {"url": "sqlite:///erp.db", "token_env": "A"}, "is for HTTP"),
        (Connection, {"retries": 1}, "no effect without url"),
        (Origin, {}, "give one of"),
        (Origin, {"query": "SELECT 1", "rows": "data"}, "rows: has no effect with query"),
        (Origin, {"path": "", "body": "{"}, "JSON text"),
        (Origin, {"path": "", "body": [1], "paging": {"by": "offset", "within": "body"}}, "no place 'offset'"),
        (Origin, {"path": "", "paging": {"by": "page"}}, "from 0 or from 1"),
        (Origin, {"path": "", "paging": {"by": "cursor"}}, "next: is required"),
        (Origin, {"path": "", "paging": {"by": "link", "size": 5}}, "no effect without size_parameter"),
    ],
)
def test_refusals_give_the_cause_and_no_secret(model, settings, message):
    with pytest.raises(InputError, match=message) as caught:
        validated(model, settings)
    assert "Zq7" not in str(caught.value)


def test_every_key_is_documented():
    page = (ROOT / "docs/erp-connections.md").read_text()
    assert [key for model in (Connection, Origin, Paging) for key in model.model_fields if f"`{key}`" not in page] == []
