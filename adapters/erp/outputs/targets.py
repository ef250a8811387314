"""Where an output's messages go. A target makes one attempt, and says whether another could succeed."""

import json
import threading
from collections.abc import Mapping
from datetime import tzinfo
from typing import Any, Protocol
from urllib.parse import urlsplit

from adapters.erp.failures import RemoteError
from adapters.erp.http_client import HttpClient
from adapters.erp.sql_client import SqlClient
from adapters.files.plant_file import PlantFile
from schemas.outputs import Output
from schemas.write_back import HttpRequest, SqlStatement, Values, as_json, body_for

_UNAUTHORIZED = 401


class Target(Protocol):
    """Both methods raise RemoteError. A missing secret or driver is an InputError."""

    def send(self, fields: Values, key: str) -> None: ...

    def describe(self, fields: Values, key: str) -> str: ...


def target_of(file: PlantFile, output: Output, stop: threading.Event | None = None) -> Target:
    """It reads the secrets as they are now."""
    if output.http:
        return _HttpTarget(HttpClient(file, output.http, stop), output.http)
    assert output.sql
    return _SqlTarget(SqlClient(file, output.sql, stop), output.sql)


def system_of(output: Output) -> str | None:
    """The same for outputs that write to one server or database."""
    if output.http:
        return urlsplit(output.http.url or "").netloc.lower()
    return output.sql.url if output.sql else output.name


def fields_for(output: Output, fact: Mapping[str, Any], plant_zone: tzinfo) -> Values:
    """A field that cannot be worked out is a refusal, since a null would overwrite what the other system has."""
    fields, faults = output.fill(fact, plant_zone)
    if faults:
        raise RemoteError(f"cannot work out {'; '.join(faults)}")
    return fields


class _HttpTarget:
    def __init__(self, client: HttpClient, request: HttpRequest) -> None:
        self._client = client
        self._request = request

    def send(self, fields: Values, key: str) -> None:
        request = self._request
        url = self._url(fields, key)
        try:
            answer = self._client.send(request.method, url, body_for(request, fields, key), {request.key_header: key})
            if request.error and answer.content.strip():
                self._client.require_no_error(answer.json(), request.error)
        except RemoteError as error:
            # A login that has expired is no fault of this message.
            if error.status == _UNAUTHORIZED or any(words in str(error) for words in request.retry_on):
                error.is_passing = True
            raise

    def describe(self, fields: Values, key: str) -> str:
        body = json.dumps(body_for(self._request, fields, key), ensure_ascii=False)
        return f"{self._request.method} {self._url(fields, key)} {body}"

    def _url(self, fields: Values, key: str) -> str:
        try:
            return self._request.url_for({"key": key, **fields})
        except ValueError as error:
            raise RemoteError(str(error)) from None


class _SqlTarget:
    def __init__(self, client: SqlClient, sql: SqlStatement) -> None:
        self._client = client
        self._sql = sql

    def send(self, fields: Values, key: str) -> None:
        rows = self._client.write(self._sql.statement, self._sql.parameters_for({"key": key, **fields}))
        # An INSERT that adds nothing has met its own key, and a procedure gives no count.
        is_update = self._sql.statement.lstrip().lower().startswith("update")
        if rows == 0 and is_update and not self._sql.may_match_nothing:
            raise RemoteError("the UPDATE matched no row")

    def describe(self, fields: Values, key: str) -> str:
        parameters = self._sql.parameters_for({"key": key, **fields})
        bound = json.dumps(parameters, ensure_ascii=False, default=as_json)
        return f"{' '.join(self._sql.statement.split())} with {bound}"
