"""A heading taken apart into its name and its remarks: `Run time (min)` is `runtime`, with the remark `min`."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_WRAPPING = _INVISIBLE + "".join(sign for sign in map(chr, range(0x3001)) if sign.isspace())
_LONGEST_HEADING = 200

_UNITS = (
    "secs?|seconds|mins?|minutes|hrs?|hours|days|weeks|sekunden|minuten|stunden|tagen?|godz|godzin[ya]?|godzinach|"
    "minuty?|minutach|dni|heures|jours|horas|minutos|d[ií]as|ore|minuti|giorni|uur|uren|dagen"
)
_PIECE = (
    r"pcs?|pce|piece|part|unit|item|ea|each|stk|st|st(?:ü|ue|u)ck|szt|sztuk[eę]|pi[eè]ce|pieza|unidad|pezzo|pz|stuk"
)
_PER = r"(?:\s*/\s*|\s+(?:per|pro|je|par|por|na|al)\s+)"
_CURRENCY = r"eur|usd|gbp|pln|chf|zł|[$€£¥]"
_MASS = "kgs?|g|lbs?|t|tons?|tonnes?|oz|grams?"
_PATTERN = r"h{1,2}:mm(?::ss)?|[ymdjta]{2,4}[-./]mm[-./][ymdjta]{2,4}|mm[-./]dd[-./]y{2,4}|yyyymmdd"

_ZONES = r"(?:utc|gmt)(?:[+-]\d\d?(?::\d\d)?)?|ces?t|mes?z|ees?t|bst|[ecmp]dt|[cmp]st|jst|local"

_BRACKET = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_WORD_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|_")
_PER_PIECE = re.compile(rf"(?i){_PER}(?:{_PIECE})\.?$|\s+each$")
_RATE = re.compile(
    rf"(?i)(?:\s+({_CURRENCY}))?{_PER}({_UNITS}|h|d|s|hour|day|minute|week|std|stunde|heure|jour|hora)"
    r"\.?(?: late)?$"
)
_SUFFIX = re.compile(
    rf"(?i)(?:[\s,:-]+(?:in|en|w)\s+|[\s,:-]+|(?<=zeit)/|(?<=dauer)/)({_UNITS}|h|s|ms|{_CURRENCY}|kg|lbs?|{_ZONES}|{_PATTERN})\.?$"
)
# In English, Std is a standard.
_GERMAN_HOURS = re.compile(r"(?i)(?:(?<=zeit)|(?<=dauer)|(?= in ))(?:\s+in)?[\s/]+(std|h|min)\.?$")
_UNIT_ALONE = re.compile(rf"(?i)({_UNITS})\.?")
_UNIT_FIRST = re.compile(r"(?i)(hours|hrs|minutes|stunden|heures|horas|ore|uren)\s+")
_UNIT_CELL = re.compile(
    rf"(?i)(?:in )?(?:{_UNITS}|{_PIECE}|{_CURRENCY}|{_MASS}|{_PATTERN}|[hsdm%]|ms|std|hour|day|minute|pieces|units|"
    rf"utc|date|datum|text)\.?(?:{_PER}\w+\.?)?|[(\[].*[)\]]"
)
_MASS_UNIT = re.compile(rf"(?i)(?:in |[\d.,\s]+)?(?:{_MASS})\.?(?:{_PER}\w+)?")
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "#": "no", "°": "o"})


@dataclass(frozen=True)
class Heading:
    index: int
    # As the file has it, on one line.
    text: str
    # In lower case, without accents, punctuation and remarks.
    name: str
    # Brackets, a unit at the end, "per h", and the cell in a row of units.
    remarks: tuple[str, ...] = ()


def tidy(cell: object) -> object:
    """Text without its wrapping of spaces and invisible marks; None for an empty cell."""
    return (cell.strip(_WRAPPING) or None) if isinstance(cell, str) else cell


@lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    return "".join(filter(str.isalnum, letters))


def heading_of(index: int, cell: object) -> Heading:
    text = "" if cell is None else " ".join(str(tidy(cell) or "").split())
    return Heading(index, text, *_taken_apart(text[:_LONGEST_HEADING]))


@lru_cache(maxsize=4096)
def _taken_apart(text: str) -> tuple[str, tuple[str, ...]]:
    text = unicodedata.normalize("NFKC", text).strip(" *:")
    # Databases put brackets round a whole name, and "Machine(s)" is a plural.
    text = re.sub(r"^\[([^\[\]]*)\]$", r"\1", text)
    text = re.sub(r"(?i)(machine|predecessor|order|part|item)\(s\)", r"\1s", text)
    remarks = [remark for found in _BRACKET.findall(text) if (remark := "".join(found).strip())]
    text = _WORD_JOINT.sub(" ", _BRACKET.sub(" ", text)).strip(" *:")
    if found := _PER_PIECE.search(text):
        text = text[: found.start()]
        remarks.append("per piece")
    if found := _GERMAN_HOURS.search(text):
        text = text[: found.start()]
        remarks.append(found[1])
    elif found := _RATE.search(text):
        text = text[: found.start()]
        remarks.append(f"{found[1]}/{found[2]}" if found[1] else f"per {found[2]}")
    elif found := _UNIT_ALONE.fullmatch(text):
        text = "hours"
        remarks.append(found[1])
    elif found := _SUFFIX.search(text):
        text = text[: found.start()]
        remarks.append(found[1])
    elif found := _UNIT_FIRST.match(text):
        text = text[found.end() :]
        remarks.append(found[1])
    return plain(text), tuple(remarks)


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    return bool(_UNIT_CELL.fullmatch(text[:_LONGEST_HEADING]))


def is_time_unit(text: str) -> bool:
    return bool(_UNIT_ALONE.fullmatch(text)) or plain(text) in ("h", "s", "d", "std", "hur", "hour", "day", "minute")


def is_mass(text: str) -> bool:
    return bool(_MASS_UNIT.fullmatch(text[:_LONGEST_HEADING]))


def is_per_piece(remark: str) -> bool:
    return bool(_PER_PIECE.search(f" {remark}"))


def without_per_piece(remark: str) -> str:
    return _PER_PIECE.sub("", f" {remark}").strip()
