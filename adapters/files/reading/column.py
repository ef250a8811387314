"""A column of cells, what the whole file says about how they are written, and what is read from them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from itertools import repeat

YEAR_IN_DOUBT = "year first or last"

_WRAPPING = "\ufeff\u200b\u200e\u200f"
_MOST_NAMED = 5
_NO_VALUE = re.compile(
    r"[-\u2010-\u2015\u2212_./?: ]+|\(?(n[./]? ?[advc]\.?|k\. ?a\.?|b[./]? ?d\.?"
    r"|null|none|nil|nan|nat|\\n|blank|empty|leer|vide|brak|keine?r?|tb[dac]|t\.b\.[dac]\.?"
    r"|unknown|unbekannt|not set|not available|not applicable|未定|なし|无)\)?|<na>"
)
# Combining accents of European scripts, which exports often drop.
_ACCENTS = dict.fromkeys(range(0x300, 0x370)) | str.maketrans("łøđ\u0131", "lodi")


@dataclass(frozen=True)
class Column:
    heading: str
    # What the heading says besides its name: brackets, suffixes, and its cell in a row of units.
    remarks: tuple[str, ...]
    cells: Sequence[object]
    # Each row's unit, or its time of day.
    beside: Sequence[object] | None = None
    # The name by which options such as --unit know the column.
    role: str = "FIELD"


@dataclass(frozen=True)
class Finding:
    # None where the file does not tell.
    value: str | None
    evidence: str


@dataclass(frozen=True)
class Conventions:
    # "." or ",".
    decimal: Finding
    # "dmy", "mdy", "ymd", "mixed" where cells contradict each other, or YEAR_IN_DOUBT.
    date_order: Finding
    # Dates that are many years from it are named.
    today: date = field(default_factory=lambda: datetime.now(UTC).date())


@dataclass(frozen=True)
class ReadColumn:
    # None where a cell has no value, or a fault.
    values: list[object]
    # By index of the cell. A fault of the heading is the same text at every cell that it affects.
    faults: dict[int, str] = field(default_factory=dict)
    unit: str | None = None
    notes: list[str] = field(default_factory=list)


def tidy(value: object) -> object:
    """Text without its wrapping of spaces and invisible marks; None for an empty cell."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    while text and (text[0] in _WRAPPING or text[-1] in _WRAPPING):
        text = text.strip(_WRAPPING).strip()
    return text or None


def folded(text: object) -> str:
    """Text without its case, accents and surplus spaces."""
    letters = unicodedata.normalize("NFKD", str(text).casefold()).translate(_ACCENTS)
    return " ".join(unicodedata.normalize("NFC", letters).casefold().split())


def words_of(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


def is_no_value(cell: object) -> bool:
    """Whether the cell holds a dash, N/A or another way to write that it is empty."""
    return isinstance(cell, str) and _NO_VALUE.fullmatch(cell.casefold()) is not None


def read_cells(column: Column, read: Callable[[object, object], object]) -> ReadColumn:
    """Calls `read` once for each distinct pair of a filled cell and the one beside it. A ValueError is its fault."""
    known: dict[object, object] = {}
    result = ReadColumn([])
    for index, (cell, beside) in enumerate(zip(column.cells, column.beside or repeat(None), strict=False)):
        if cell is None:
            result.values.append(None)
            continue
        # Python takes 1, 1.0, True and the number shown as 001 for the same key.
        key = (cell if type(cell) is str else (repr(cell), getattr(cell, "text", None)), beside)
        if key not in known:
            try:
                known[key] = read(cell, beside)
            except ValueError as error:
                known[key] = ValueError(str(error))
        value = known[key]
        if isinstance(value, ValueError):
            result.faults[index] = str(value)
            value = None
        result.values.append(value)
    return result


def distinct_texts(column: Column) -> list[str]:
    return list(dict.fromkeys(cell for cell in column.cells if isinstance(cell, str)))


def listed(texts: Iterable[object]) -> str:
    """The first few, and the count of the others."""
    names = list(dict.fromkeys(map(str, texts)))
    others = len(names) - _MOST_NAMED
    return ", ".join(repr(name[:40]) for name in names[:_MOST_NAMED]) + (f" and {others} more" if others > 0 else "")


def note_of_gaps(column: Column, read: ReadColumn, meaning: str = "no value") -> list[str]:
    """Names the filled cells that were taken to be empty."""
    gaps = [
        cell
        for index, (cell, value) in enumerate(zip(column.cells, read.values, strict=True))
        if value is None and cell is not None and index not in read.faults
    ]
    verb = "is" if len(set(gaps)) == 1 else "are"
    return [f"{listed(gaps)} {verb} read as {meaning} ({rows(len(gaps))})"] if gaps else []


def note_of_remarks(remarks: Sequence[str]) -> list[str]:
    return [f"{listed(remarks)} in the heading is not understood, and has no effect"] if remarks else []


def rows(count: int) -> str:
    return f"{count:,} row{'' if count == 1 else 's'}"
