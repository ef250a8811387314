"""Problem files."""

import logging
import re
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from adapters.files.characters import decode_json_file
from adapters.files.classic_text import WORDED_OPENING, parse_shop_text
from adapters.files.line_text import parse_two_sided, parse_worker_times
from adapters.files.reading.describe import describe, leaves_out
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.problem import table_problem
from adapters.files.reading.reading import Refusal
from adapters.files.reading.table import NoHeader
from adapters.files.sheets import grids
from adapters.files.text import naming, read_text
from dispatcher.registry import PROBLEMS
from schemas.base import model_of_kind, validated
from schemas.errors import InputError
from schemas.problems import Problem

log = logging.getLogger(__name__)

_SPREADSHEETS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".fods", ".htm", ".html", ".mht", ".mhtml")
_PREAMBLE = re.compile(r"(?:\s|#.*+)*+")
# How each benchmark format begins.
_TEXT_FORMATS: list[tuple[str, Callable[[str], object]]] = [
    (r"<", parse_two_sided),
    (r"\d+[^\S\n]*(#.*)?\n", parse_worker_times),
    (r"\d", parse_shop_text),
    (WORDED_OPENING, parse_shop_text),
]


def read_problem(path: Path, read_table: Callable[[Path], object] | None = None) -> Problem:
    """`read_table` gives the problem in a spreadsheet of orders, or raises NoHeader. Its errors name their file."""
    read_table = read_table or _table_without_options
    data = read_table(path) if path.suffix.lower() in _SPREADSHEETS else _text_or_table(path, read_table)
    with naming(path):
        return parse_problem(data)


def _text_or_table(path: Path, read_table: Callable[[Path], object]) -> object:
    opening = ""
    try:
        with naming(path):
            text = read_text(path)
            opening = _PREAMBLE.sub("", text, count=1)
            if not opening:
                raise InputError("is empty, or holds only comments")
            parse = next((parse for pattern, parse in _TEXT_FORMATS if re.match(pattern, opening)), decode_json_file)
            return parse(text)
    except InputError as error:
        if opening.startswith(("{", "[")) or not path.is_file():
            raise
        try:
            return read_table(path)
        except NoHeader:
            raise error from None
        except InputError as of_table:
            # Of a file that is empty or no text, the first error says enough.
            raise (of_table if opening or isinstance(of_table, Refusal) else error) from None


def _table_without_options(path: Path) -> object:
    with naming(path):
        files = [(str(path), grids(path))]
    problem, reading = table_problem(files, ReadingOptions(), time.time())
    level = logging.WARNING if leaves_out(reading) else logging.INFO
    for line in describe(reading):
        log.log(level, "%s", line if line.isprintable() else repr(line)[1:-1])
    return problem


def parse_problem(data: object) -> Problem:
    if not isinstance(data, Mapping):
        raise InputError("must be a JSON object with a kind")
    return validated(model_of_kind(data, PROBLEMS), dict(data))
