"""Problem files."""

import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, date
from pathlib import Path
from typing import Any

from adapters.files.characters import decode_json_file
from adapters.files.classic_text import WORDED_OPENING, parse_shop_text
from adapters.files.line_text import parse_two_sided, parse_worker_times
from adapters.files.order_tables import NoHeader, TableOptions, read_orders
from adapters.files.text import naming, read_text
from dispatcher.registry import PROBLEMS
from schemas.base import model_of_kind, validated
from schemas.errors import InputError
from schemas.priority import PriorityOrder
from schemas.problems import Problem
from schemas.times import to_duration, to_instant

_SPREADSHEETS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
_PREAMBLE = re.compile(r"(?:\s|#.*+)*+")
# How each benchmark format begins.
_TEXT_FORMATS: list[tuple[str, Callable[[str], object]]] = [
    (r"<", parse_two_sided),
    (r"\d+[^\S\n]*(#.*)?\n", parse_worker_times),
    (r"\d", parse_shop_text),
    (WORDED_OPENING, parse_shop_text),
]


def read_problem(path: Path, options: TableOptions | None = None, start: float | None = None) -> Problem:
    """`options` and `start` are for a spreadsheet of orders."""
    with naming(path):
        if path.suffix.lower() in _SPREADSHEETS:
            return parse_problem(_priority_problem(path, options or TableOptions(), start))
        text = read_text(path)
        opening = _PREAMBLE.sub("", text, count=1)
        if not opening:
            raise InputError("is empty, or holds only comments")
        parse = next((parse for pattern, parse in _TEXT_FORMATS if re.match(pattern, opening)), None)
        if parse is None and re.match(r"[^{[]", opening) and path.is_file():
            with suppress(NoHeader):
                return parse_problem(_priority_problem(path, options or TableOptions(), start))
        return parse_problem((parse or decode_json_file)(text))


def _priority_problem(path: Path, options: TableOptions, start: float | None) -> dict[str, Any]:
    """Where due dates are dates, times become minutes from `start`, which is now unless given."""
    origin = time.time() if start is None else start

    def build(row: dict[str, Any]) -> PriorityOrder:
        try:
            if isinstance(row.get("duration"), str):
                row["duration"] = to_duration(row["duration"], 60.0)
        except ValueError as error:
            raise InputError(f"duration: {error}") from None
        if isinstance(row.get("due"), date):
            row["due"] = round((to_instant(row["due"], UTC) - origin) / 60, 6)
        return validated(PriorityOrder, row)

    orders = read_orders(path, PriorityOrder.model_fields, options, build, plain_due=True)
    return {"kind": "priority", "orders": [order.model_dump() for order in orders]}


def parse_problem(data: object) -> Problem:
    if not isinstance(data, Mapping):
        raise InputError("must be a JSON object with a kind")
    return validated(model_of_kind(data, PROBLEMS), dict(data))
