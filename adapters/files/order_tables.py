"""Orders from a spreadsheet: finding the header, reading each cell, and reporting every bad row."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time, timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from adapters.files import spellings
from adapters.files.sheets import Grid, grids
from schemas.errors import InputError, shown, unknown

log = logging.getLogger(__name__)

_HEADINGS = {
    "order": "order orderid orderno ordernumber ordernr id job jobid jobno workorder",
    "duration": "duration processingtime",
    "due": "due duedate deadline",
    "penalty": "penalty",
    "revenue": "revenue",
    "material": "material",
    "material_quantity": "materialquantity materialqty",
    "part": "part partno partnumber product item",
    "quantity": "quantity qty pieces",
    "earliest_start": "earlieststart",
    "machines": "machines",
}
_IDS = ("order", "material", "part")
_LISTS = ("machines", "after")
_DATES = ("due", "earliest_start")
_UNIT = re.compile(r"(?:[(\[]|[ _])(?:in )?(s|secs?|seconds|mins?|minutes|h|hrs?|hours|days)[)\]]?$", re.IGNORECASE)
_HEADER_WITHIN = 50
_MOST_FAULTS_LISTED = 20

_Result = TypeVar("_Result")


class NoHeader(InputError):
    pass


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def read_orders(
    path: Path,
    fields: Collection[str],
    options: TableOptions,
    build: Callable[[dict[str, Any]], _Result],
    plain_due: bool = False,
) -> list[_Result]:
    """Passes each row's fields to `build`, whose errors begin with a field's name. Any bad row fails the whole file.

    With `plain_due`, due dates that are all plain numbers stay so.
    """
    for name in options.columns.keys() - set(fields):
        raise InputError(f"--column: {unknown('field', name, [each for each in _HEADINGS if each in fields])}")
    grid, header_at, columns = _find_header(grids(path, options.encoding, options.sheet), fields, options)
    header = [str(spellings.tidy(cell) or "") for cell in grid.rows[header_at]]
    rows = _data_rows(path, grid, header_at, columns)

    def cells(*names: str) -> list[object]:
        return [row[columns[name]] for _, row in rows for name in names if name in columns]

    numeric = [name for name in columns if name not in (*_IDS, *_DATES, *_LISTS)]
    dated = not (
        plain_due
        and all(
            re.fullmatch(r"[-+\d\s]*[.,]?\d*", str(cell or "")) and "-" not in str(cell)[1:] for cell in cells("due")
        )
    )
    mark = options.decimal or spellings.decimal_mark(cells(*numeric, *([] if dated else ["due"])), grid.separator)
    order = options.date_order or spellings.day_order(cells(*_DATES))
    results = []
    faults = []
    first_row: dict[str, int] = {}
    for number, row in rows:
        try:
            if any(row[max(index for index, text in enumerate(header) if text) + 1 :]) and grid.separator:
                raise InputError(": it has more cells than the header; is a separator or decimal comma not in quotes?")
            values = {}
            for name, index in columns.items():
                try:
                    values[name] = _read(
                        name, row[index], heading=header[index], mark=mark, order=order if dated else "plain"
                    )
                except ValueError as error:
                    raise InputError(f"{name}: {error}") from None
            results.append(build({name: value for name, value in values.items() if value is not None}))
            if first_row.setdefault(str(values["order"]), number) != number:
                raise InputError(f"order: {shown(values['order'])} is also in row {first_row[str(values['order'])]}")
        except InputError as error:
            name, _, cause = str(error).partition(": ")
            place = f"row {number}"
            if name in columns:
                place += f", column {header[columns[name]]}"
            elif name:
                place += f", {name}"
            faults.append(f"{place}: {cause}")
    if faults or grid.fault:
        unlisted = len(faults) - _MOST_FAULTS_LISTED
        more = f"\n  and {unlisted} more" if unlisted > 0 else ""
        raise InputError("\n  ".join([*faults[:_MOST_FAULTS_LISTED], *filter(None, [grid.fault])]) + more)
    if not results:
        raise InputError("has a header but no orders")
    return results


def _read(name: str, cell: object, *, heading: str, mark: str | None, order: str | None) -> object:
    if cell is None:
        return None
    if name in _IDS:
        return spellings.to_id(cell)
    if name in _LISTS:
        return [spellings.to_id(word.strip()) for word in re.split("[,;]", str(cell)) if word.strip()]
    if name in _DATES and order != "plain":
        return spellings.to_day_or_moment(cell, order)
    if isinstance(cell, time | timedelta):
        span = (
            cell
            if isinstance(cell, timedelta)
            else timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
        )
        return f"{span.total_seconds():f} s"
    number = spellings.to_plain_number(cell, mark)
    unit = _UNIT.search(heading)
    return f"{number:f} {unit[1]}" if name == "duration" and unit and type(number) in (int, float) else number


def _plain(heading: object) -> str:
    """A heading without its case, punctuation, and remarks in brackets."""
    text = _UNIT.sub("", unicodedata.normalize("NFKC", str(heading or "")).strip())
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", text).casefold()


def _find_header(
    candidates: Sequence[Grid], fields: Collection[str], options: TableOptions
) -> tuple[Grid, int, dict[str, int]]:
    """The row that names the most fields, and each field's column."""
    chosen = {name: [_plain(heading)] for name, heading in options.columns.items()}
    taken = {words[0] for words in chosen.values()}
    usual = {name: [w for w in words.split() if w not in taken] for name, words in _HEADINGS.items() if name in fields}
    wanted = usual | chosen
    found = []
    for grid in candidates:
        for at, row in enumerate(grid.rows[:_HEADER_WITHIN]):
            plain = list(map(_plain, row))
            columns = {
                name: plain.index(next(w for w in words if w in plain))
                for name, words in wanted.items()
                if set(words) & set(plain)
            }
            found.append((grid, at, columns, plain))
    grid, at, columns, plain = max(found, key=lambda each: len(each[2]), default=(Grid([]), 0, {}, []))
    if len(columns) < 2:
        raise NoHeader(
            f"has no header row with names such as {', '.join(list(wanted)[:3])}; name yours with --column order=NAME"
        )
    if len({id(other) for other, _, its, _ in found if other.separator is None and its.keys() == columns.keys()}) > 1:
        raise InputError("has orders on several sheets; choose one with --sheet")
    for name in {"order", *chosen} - columns.keys():
        raise InputError(
            f"row {at + 1}: has no column {options.columns.get(name, name)!r}; name yours with --column {name}=NAME"
        )
    for index in columns.values():
        if plain.count(plain[index]) > 1:
            raise InputError(f"row {at + 1}: two columns are headed {shown(grid.rows[at][index])}")
    for index, heading in enumerate(plain):
        if index not in columns.values() and (
            near := get_close_matches(heading, wanted.keys() - columns.keys(), 1, 0.7)
        ):
            log.warning(
                "the column %s is not read; if it is the %s, add --column", shown(grid.rows[at][index]), near[0]
            )
    return grid, at, columns


def _data_rows(path: Path, grid: Grid, header_at: int, columns: dict[str, int]) -> list[tuple[int, list[object]]]:
    header = [spellings.tidy(cell) for cell in grid.rows[header_at]]
    rows = []
    for number, raw in enumerate(grid.rows[header_at + 1 :], header_at + 2):
        row = [*map(spellings.tidy, raw), *[None] * (len(header) - len(raw))]
        filled = [str(cell) for cell in row if cell is not None]
        if not filled or row == header:
            continue
        incomplete = any(row[index] is None for index in columns.values())
        if (incomplete and re.fullmatch(r"(?i)(grand |sub)?(totals?|sum):?", filled[0])) or re.match("# ", filled[0]):
            log.warning("%s: row %d is taken to be a total or a remark, and passed over", path, number)
        else:
            rows.append((number, row))
    return rows
