"""CSV and xlsx files as grids of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from adapters.files.text import open_bytes, read_text
from schemas.errors import InputError, unknown
from schemas.limits import LARGEST_FILE_BYTES, MOST_ORDERS

_SEPARATORS = ",;\t|"
_MOST_ROWS = 5 * MOST_ORDERS
_MOST_COLUMNS = 500
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Grid:
    """One way to read the file. Rows are as a spreadsheet would number them, from 1."""

    rows: list[list[object]]
    separator: str | None = None
    # Why it could not be read to the end.
    fault: str | None = None
    # A workbook's name for the sheet.
    name: str | None = None
    # Indexes into `rows`, and into a row.
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    # What the user should know of how the file was opened.
    remarks: tuple[str, ...] = ()


def grids(path: Path, encoding: str | None = None, sheet: str | None = None) -> list[Grid]:
    """For a workbook, each sheet; for text, each separator. The one with the best header is the one that is meant."""
    with open_bytes(path) as file:
        content = file.read(LARGEST_FILE_BYTES + 1)
    if content.startswith(_OLD_EXCEL):
        raise InputError("is an old or password-protected Excel file; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return list(_sheets(content, sheet))
    text = read_text(path, encoding, content)
    declared = re.match(r'"?sep=(.)"?\n', text)
    return [_split(text, separator) for separator in (declared[1] if declared else _SEPARATORS)]


def _split(text: str, separator: str) -> Grid:
    rows: list[list[Any]] = []
    # A space between a closing quote and the separator is only untidy.
    text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    try:
        rows += islice(
            csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True), _MOST_ROWS + 1
        )
    except csv.Error as error:
        return Grid(rows, separator, f"row {len(rows) + 1}: a quotation mark is out of place ({error})")
    return Grid(rows, separator, f"has more than {_MOST_ROWS} rows" if len(rows) > _MOST_ROWS else None)


def _sheets(content: bytes, wanted: str | None) -> Iterator[Grid]:
    from openpyxl import load_workbook

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > 4 * LARGEST_FILE_BYTES:
            raise InputError("is too large once unpacked")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if wanted is not None and wanted not in book.sheetnames:
                raise InputError(f"--sheet: {unknown('sheet', wanted, book.sheetnames)}")
            for sheet in book.worksheets:
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
                    # Some programs write a wrong size, which would cut rows off without a word.
                    sheet.reset_dimensions()
                    rows = [
                        [_value(cell) for cell in row[:_MOST_COLUMNS]]
                        for row in islice(sheet.iter_rows(), _MOST_ROWS + 1)
                    ]
                    too_long = len(rows) > _MOST_ROWS and any(value is not None for value in rows[-1])
                    yield Grid(rows, fault=f"has more than {_MOST_ROWS} rows" if too_long else None)
    except InputError:
        raise
    except Exception as error:
        # openpyxl has no error of its own for a damaged file.
        raise InputError(f"cannot be read as an xlsx workbook: {error}") from None


class Padded(int):
    """A number that its cell shows with leading zeros."""

    text: str


def _value(cell: Any) -> object:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        padded = Padded(cell.value)
        padded.text = str(cell.value).zfill(len(cell.number_format))
        return padded
    return cell.value
