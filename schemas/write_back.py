"""What an output can tell another system, and the HTTP request or SQL statement that carries it."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime, tzinfo
from typing import Annotated, Literal, Self
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator, Field, JsonValue, StrictBool, model_validator

from schemas.base import Name
from schemas.connections import Connection, HeaderName
from schemas.errors import shown, unknown
from schemas.mappings import Path
from schemas.times import to_datetime, to_instant

Occasion = Literal[
    "release", "withdrawn", "job.finished", "job.reopened", "order.finished", "order.reopened", "order.planned"
]
Values = Mapping[str, object]

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
# As SQLAlchemy finds them: neither PostgreSQL's `::date` nor an escaped colon is one.
_PARAMETER = re.compile(r"(?<![:\w\\]):(\w+)(?!:)")
_TIME_OF_DAY = re.compile("%-?[HITRXcrs]")


def _tryton_date(moment: datetime) -> dict[str, object]:
    return {"__class__": "date", "year": moment.year, "month": moment.month, "day": moment.day}


def _tryton_datetime(moment: datetime) -> dict[str, object]:
    clock = {"hour": moment.hour, "minute": moment.minute, "second": moment.second, "microsecond": 0}
    return {**_tryton_date(moment), "__class__": "datetime", **clock}


_FORMATS: dict[str, Callable[[datetime], object]] = {
    "iso": datetime.isoformat,
    "epoch": lambda moment: int(moment.timestamp()),
    "date": datetime.date,
    "datetime": lambda moment: moment.replace(tzinfo=None),
    "tryton-date": _tryton_date,
    "tryton-datetime": _tryton_datetime,
}


def _known_format(name: str) -> str:
    if name not in _FORMATS and not ("%" in name and name.isprintable()):
        raise ValueError(f"{unknown('format', name, _FORMATS)}; a pattern such as '%d.%m.%Y %H:%M' will also do")
    return name


TimeFormat = Annotated[str, AfterValidator(_known_format)]


def formatted(time: object, time_format: str, zone: tzinfo) -> object:
    """To the second. `date` and `datetime` stay objects, which a database takes as its own types."""
    moment = to_datetime(to_instant(time, zone), zone).replace(microsecond=0)
    return _FORMATS[time_format](moment) if time_format in _FORMATS else moment.strftime(time_format)


def gives_only_the_day(time_format: str) -> bool:
    return time_format in ("date", "tryton-date") or ("%" in time_format and not _TIME_OF_DAY.search(time_format))


def as_json(value: object) -> object:
    return str(value) if isinstance(value, date) else value


def _as_text(value: object) -> str:
    value = as_json(value)
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _substituted(template: str, text_of: Callable[[str], str]) -> str:
    return _PLACEHOLDER.sub(lambda match: text_of(match[1]) if match[1] else match[0][0], template)


def _filled(template: JsonValue, values: Values) -> object:
    if isinstance(template, dict):
        return {key: _filled(part, values) for key, part in template.items()}
    if isinstance(template, list):
        return [_filled(part, values) for part in template]
    if not isinstance(template, str):
        return template
    if (whole := _PLACEHOLDER.fullmatch(template)) and whole[1]:
        return as_json(values[whole[1]])
    return _substituted(template, lambda name: _as_text(values[name]))


def _placeholders(template: JsonValue) -> Iterator[str]:
    if isinstance(template, str):
        yield from filter(None, _PLACEHOLDER.findall(template))
    elif isinstance(template, dict | list):
        for part in template.values() if isinstance(template, dict) else template:
            yield from _placeholders(part)


def _require_connection(connection: Connection, protocol: str, start: str) -> None:
    if connection.protocol != protocol:
        raise ValueError(f"url: is required, and starts with {start}")
    if connection.retries != Connection.model_fields["retries"].default:
        raise ValueError("retries: has no effect here, since an output tries until its message is taken or refused")


class HttpRequest(Connection):
    """`{field}` in `url` or `body` stands for one of the output's fields."""

    method: Literal["POST", "PUT", "PATCH"] = "POST"
    # By default the fields themselves.
    body: dict[str, JsonValue] | list[JsonValue] | None = None
    # Where an answer with a good status has its error.
    error: Path | None = None
    # A refusal that holds any of these words may succeed later.
    retry_on: list[Name] = []
    key_header: HeaderName = "Idempotency-Key"

    @model_validator(mode="after")
    def _is_a_request(self) -> Self:
        _require_connection(self, "http", "https:// or http://")
        if "{" in urlsplit(self.url or "").netloc:
            raise ValueError("url: a field can stand in the path or the query, but not in the host")
        return self

    @property
    def fields_used(self) -> list[str]:
        return list(_placeholders([self.url, self.body]))

    def url_for(self, values: Values) -> str:
        """Raises ValueError for a value that would make it the address of something else."""

        def encoded(name: str) -> str:
            text = _as_text(values[name])
            if text in ("", ".", ".."):
                raise ValueError(f"{shown(name)} is {shown(text) if text else 'empty'}, and the url needs it")
            return quote(text, safe="")

        return _substituted(self.url or "", encoded)


def body_for(request: HttpRequest, fields: Values, key: str) -> object:
    if request.body is None:
        return {name: as_json(value) for name, value in fields.items()}
    return _filled(request.body, {"key": key, **fields})


class SqlStatement(Connection):
    """`:field` in `statement` is bound to one of the output's fields."""

    statement: str = Field(min_length=1)
    may_match_nothing: StrictBool = False

    @model_validator(mode="after")
    def _is_a_statement(self) -> Self:
        _require_connection(self, "sql", "a kind of database, such as postgresql:// or sqlite:///")
        if name := next(_placeholders(self.statement), None):
            raise ValueError(f"statement: values are bound and never pasted in, so write :{name} for {{{name}}}")
        for literal in re.findall("'[^']*'", self.statement):
            if name := next(iter(_PARAMETER.findall(literal)), None):
                raise ValueError(f"statement: :{name} stands inside quotes; take them away, or write \\: for a colon")
        return self

    @property
    def fields_used(self) -> list[str]:
        return _PARAMETER.findall(self.statement)

    def parameters_for(self, values: Values) -> dict[str, object]:
        used = {name: values[name] for name in self.fields_used}
        return {name: _as_text(value) if isinstance(value, dict | list) else value for name, value in used.items()}
