"""Where the rows of one of a source's tables come from: a folder, an SQL query or an HTTP request."""

import json
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from schemas.base import Amount, Count, Model, Name, Whole
from schemas.connections import Connection, FilePath
from schemas.errors import shown
from schemas.mappings import Path

OriginKind = Literal["folder", "sql", "http"]

_KIND_KEYS: dict[OriginKind, str] = {"folder": "folder", "sql": "query", "http": "path"}
_OWN_KEYS: dict[OriginKind, tuple[str, ...]] = {
    "folder": ("settled_s",),
    "sql": ("most_rows",),
    "http": ("method", "parameters", "body", "rows", "columns", "key", "total", "error", "paging", "most_rows"),
}


def _is_given(settings: Model, key: str) -> bool:
    return bool(getattr(settings, key) != type(settings).model_fields[key].default)


def slot_in(body: JsonValue, name: str) -> tuple[Any, str | int]:
    """The object or list that holds the dotted `name`, such as `params.1`, and the key or index within it."""
    holder: Any = body
    steps = name.split(".")
    for depth, step in enumerate(steps, 1):
        is_last = depth == len(steps)
        slot: str | int = step
        if isinstance(holder, list) and step.isdecimal() and int(step) < len(holder):
            slot = int(step)
        elif not isinstance(holder, dict) or not (is_last or step in holder):
            raise ValueError(f"the body has no place {shown(name)}")
        if not is_last:
            holder = holder[slot]
    return holder, slot


def _from_json_text(body: object) -> object:
    """TOML has no null, so a body may also be JSON text."""
    try:
        return json.loads(body) if isinstance(body, str) else body
    except ValueError as error:
        raise ValueError(f"must be a table, a list or JSON text ({error})") from None


class Paging(Model):
    by: Literal["offset", "page", "cursor", "next", "link"]
    # Where the two parameters go. In the body their names are dotted paths, such as `params.1`.
    within: Literal["query", "body"] = "query"
    # Carries the offset, the page's number or the cursor. Unless given, it is called as `by` is.
    parameter: Name | None = None
    size_parameter: Name | None = None
    size: Annotated[Count, Field(ge=2)] = 500
    # The first row's offset (0 unless given), or the first page's number (1).
    first: Whole | None = None
    # Where an answer has the next cursor or link.
    next: Path | None = None

    @property
    def position_parameter(self) -> str | None:
        return None if self.by in ("next", "link") else self.parameter or self.by

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.by in ("cursor", "next") and self.next is None:
            raise ValueError(f"next: is required with by = '{self.by}', to say where an answer has it")
        used = {
            "next": self.by in ("cursor", "next"),
            "first": self.by in ("offset", "page"),
            "parameter": self.position_parameter is not None,
        }
        for key, is_used in used.items():
            if _is_given(self, key) and not is_used:
                raise ValueError(f"{key}: has no effect with by = '{self.by}'")
        if _is_given(self, "size") and self.size_parameter is None:
            raise ValueError("size: has no effect without size_parameter")
        return self


class Origin(Model):
    # A folder with a pattern of file names, such as `exports/orders*.xlsx`.
    folder: FilePath | None = None
    # How long a file must have stayed unchanged.
    settled_s: Annotated[Amount, Field(le=600)] = 5

    query: Annotated[str, Field(min_length=1)] | None = None

    # Follows the source's `url`, and may be empty.
    path: str | None = None
    # POST if there is a body, and else GET.
    method: Literal["GET", "POST"] | None = None
    # Lists and tables are sent as JSON text.
    parameters: dict[str, JsonValue] = {}
    body: Annotated[JsonValue, BeforeValidator(_from_json_text)] = None
    rows: Path = "@"
    # From each heading to its place in a row. Without it, each field of the rows is a column.
    columns: dict[Name, Path] = {}
    # What tells a row from all others.
    key: Path | None = None
    total: Path | None = None
    # Where an answer with status 200 tells of a failure.
    error: Path = "error || errors || exc_type"
    paging: Paging | None = None

    most_rows: Annotated[Count, Field(le=249_999)] = 100_000

    @property
    def kind(self) -> OriginKind:
        return next(kind for kind, key in _KIND_KEYS.items() if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(getattr(self, key) is not None for key in _KIND_KEYS.values()) != 1:
            raise ValueError("give one of folder (exported files), query (SQL) and path (HTTP)")
        for keys in _OWN_KEYS.values():
            for key in keys:
                if key not in _OWN_KEYS[self.kind] and _is_given(self, key):
                    raise ValueError(f"{key}: has no effect with {_KIND_KEYS[self.kind]}")
        return self

    @model_validator(mode="after")
    def _request_fits(self) -> Self:
        if re.match(r"\w+://", self.path or ""):
            raise ValueError("path: is what follows the source's url, such as '/api/orders'")
        if self.method == "GET" and self.body is not None:
            raise ValueError("body: is sent with POST, not with GET")
        if self.paging and self.paging.by == "page" and self.paging.first is None and self.total is None:
            raise ValueError("paging.first: is required without total, since a server may count pages from 0 or from 1")
        if self.paging and self.paging.within == "body":
            for name in filter(None, (self.paging.position_parameter, self.paging.size_parameter)):
                slot_in(self.body, name)
        return self


def require_fitting(connection: Connection, tables: Mapping[str, Origin]) -> None:
    """Raises a ValueError unless `url` is of the kind that the tables need."""
    for table, origin in tables.items():
        if origin.kind == "sql" and connection.protocol != "sql":
            raise ValueError(f"{table}.query: needs the url of a database, such as postgresql://erp.example.org/erp")
        if origin.kind == "http" and connection.protocol != "http":
            raise ValueError(f"{table}.path: needs a url that starts with https:// or http://")
    if connection.url and all(origin.kind == "folder" for origin in tables.values()):
        raise ValueError("url: has no effect, since every table comes from a folder")
