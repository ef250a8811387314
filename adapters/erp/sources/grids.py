"""Rows of JSON or SQL as a grid, like a sheet whose cells have types."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from adapters.erp.failures import RemoteError
from adapters.erp.json_paths import found_at
from adapters.erp.secrets import Secrets
from adapters.files.sheet_formats.grid import MOST_COLUMNS, Grid, GridBuilder
from schemas.errors import over_limit

_DAY = ("year", "month", "day")
_CLOCK = ("hour", "minute", "second", "microsecond")


def grid_of(headings: Sequence[str], rows: Sequence[Sequence[object]], secrets: Secrets) -> Grid:
    """The headings are row 1."""
    _require_few(headings)
    builder = GridBuilder()
    builder.add(0, [_cell(heading, secrets) for heading in headings])
    for index, row in enumerate(rows, 1):
        cells = []
        for heading, value in zip(headings, row, strict=True):
            try:
                cells.append(_cell(value, secrets))
            except (KeyError, TypeError, ValueError, ArithmeticError):
                place = f"row {index + 1}, column {secrets.quoted(heading)}"
                raise RemoteError(f"{place}: is not text, a number, a date or a list of such") from None
        if all(cell is None for cell in cells):
            raise RemoteError(f"row {index + 1} has nothing in any column")
        builder.add(index, cells)
    grid = builder.grid()
    if grid.fault:
        raise RemoteError(grid.fault)
    return grid


def grid_of_json(rows: Sequence[Any], columns: Mapping[str, str], secrets: Secrets) -> Grid:
    if columns:
        return grid_of(list(columns), [[found_at(path, row) for path in columns.values()] for row in rows], secrets)
    if not all(isinstance(row, dict) for row in rows):
        raise RemoteError("the rows have no named fields; give columns, such as order = '[0]'")
    flat_rows = [_flattened(row) for row in rows]
    headings = list(dict.fromkeys(name for row in flat_rows for name in row))
    _require_few(headings)
    return grid_of(headings, [[row.get(name) for name in headings] for row in flat_rows], secrets)


def _require_few(headings: Sequence[str]) -> None:
    if len(headings) > MOST_COLUMNS:
        raise RemoteError(over_limit(len(headings), "columns", MOST_COLUMNS))


def _flattened(row: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    flat: dict[str, object] = {}
    for name, value in row.items():
        if isinstance(value, dict) and "__class__" not in value:
            flat |= _flattened(value, f"{prefix}{name.rstrip('.')}.")
        else:
            flat[prefix + name] = value
    return flat


def _cell(value: object, secrets: Secrets) -> object:
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which no database or topic takes.
        return secrets.scrub_cell(value).encode(errors="replace").decode().strip() or None
    if isinstance(value, Decimal) and not value.is_finite():
        return str(value)
    if value is None or isinstance(value, bool | int | float | Decimal | date | time | timedelta):
        return value
    if isinstance(value, bytes | memoryview):
        return _cell(bytes(value).decode(), secrets)
    if isinstance(value, list):
        return ", ".join(str(cell) for each in value if (cell := _cell(each, secrets)) is not None) or None
    return _cell(_tagged(value) if isinstance(value, dict) else str(value), secrets)


def _tagged(value: Mapping[str, Any]) -> object:
    """Tryton's spelling of the types that JSON lacks. Its moments are in UTC."""
    match value["__class__"]:
        case "date":
            return date(*(value[name] for name in _DAY))
        case "datetime":
            return datetime.combine(date(*(value[name] for name in _DAY)), _clock(value), UTC)
        case "time":
            return _clock(value)
        case "timedelta":
            return timedelta(seconds=value["seconds"])
        case "Decimal":
            return Decimal(value["decimal"])
    raise ValueError


def _clock(value: Mapping[str, Any]) -> time:
    return time(*(value.get(name, 0) for name in _CLOCK))
