"""Rows that are no orders: rulers, totals, footers, titles and remarks.

A row that could be an order with cells missing is never furniture. It is left to be refused with its cause.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time, timedelta
from functools import lru_cache

from adapters.files.reading.header import is_ruler
from adapters.files.reading.headings import Heading
from adapters.files.reading.statuses import status_of_group
from adapters.files.reading.vocabulary import TIME_ROLES

REMARK = "a remark"
GROUP_HEADING = "the heading of a group"

_TOTAL = (
    r"(?:(?:grand|sub|overall|report|page|sous)[- ]?)?(?:totals?|totale|totaal|totaux)"
    r"(?: g[eé]n[eé]rale?| complessivo)?|"
    r"sum|(?:gesamt|zwischen|end)?summe|gesamt(?:ergebnis)?|insgesamt|ergebnis|razem|suma(?: końcowa)?|ogółem|łącznie|"
    r"somme|subtotaal|eindtotaal|average|mittelwert|übertrag|carried forward"
)
_TOTAL_ALONE = re.compile(rf"(?i)[*\s]*(?:{_TOTAL})\s*(?:\(.*\))?[\s:*]*|\*+|[Σ∑]")
_TOTAL_AMONG_WORDS = re.compile(rf"(?i)[*\s]*(?:{_TOTAL})[\s:].*|.*\s(?:{_TOTAL}):?")
_TOTAL_WORD = re.compile(rf"(?i)(?<!\S)(?:{_TOTAL})\b")
_GROUP = re.compile(r".+ \((\d{1,9})\)")
_STATISTIC = re.compile(r"(?i)(?:avg|mean|median|min|max|minimum|maximum|durchschnitt|moyenne|średnia)[.:]?")
_PAGE = re.compile(r"(?i)\b(?:page|seite|strona|p[aá]gina|blad)\.?:? ?\d+(?: ?(?:of|von|z|sur|de|di|van|/) ?\d+)?\W*$")
_FOOTER = re.compile(
    r"(?i)\W*(?:(?:printed|generated|exported|created|prepared|run (?:date|by|on|at)|report|end of|continued|"
    r"confidential|applied filters|filters?|gedruckt|erstellt|druckdatum|ende de[rs]|wydrukowano|wygenerowano|"
    r"imprimé|édité|impreso|generado|stampato|afgedrukt|"
    r"copyright|number of)(?:$|[\s:])|©|"
    r"\d+ (?:rows?|records?|orders?|items?|jobs?|lines?|entries|zeilen|datensätze|aufträge|einträge)\b)"
)
# Labels of a number that may happen to stand where an order has its work.
_TALLY = re.compile(
    r"(?i)(?:(?:record |row |order )?count|(?:records|rows|orders)(?: \w+ed)?|(?:number|no\.) of \w+|"
    r"anzahl(?: [\w ]+)?|liczba \w+|page|seite|strona)"
)
_DATE = re.compile(r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}")
_AS_A_REMARK = re.compile(r"(?:#|//|\*+|--) ?[^\W\d]|.*\w:(?:\s|$)")
_SUMMED = ("quantity", "material_quantity", "penalty", "revenue", *TIME_ROLES)
_WORK = ("quantity", *TIME_ROLES)
_TELLING = ("part", "due", "earliest_start", "work_centre", "sequence", "step_name")
_LABEL_ENDS = (":", " by", " on", " at", " date", " am", " von", " przez", " le", " par", " el", " por", " op")
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Row:
    number: int
    # Tidy, and as many as the header has. None is an empty cell.
    cells: Sequence[object]


@dataclass(frozen=True)
class PassedOver:
    row: int
    why: str
    cells: Sequence[object]
    # It would have been read if the sheet had not hidden it.
    hidden: bool = False


@dataclass
class Sums:
    """Running sums of the rows so far, worked out only for the columns that are asked about."""

    rows: list[Sequence[object]] = field(default_factory=list)
    # Where the rows after the latest piece of furniture begin.
    group_start: int = 0
    _running: dict[tuple[int, str], list[float]] = field(default_factory=dict)

    def come_to_any(self, cells: Sequence[object], indexes: Collection[int]) -> bool:
        return any(self._come_to(index, cells[index]) for index in indexes)

    def _come_to(self, index: int, cell: object) -> bool:
        for mark in ".,":
            if not (total := _amount(cell, mark)):
                continue
            running = self._running.setdefault((index, mark), [0.0])
            for row in self.rows[len(running) - 1 :]:
                running.append(running[-1] + (_amount(row[index], mark) or 0))
            # The cells that are shown have been rounded.
            slack = 0 if total.is_integer() and running[-1].is_integer() else min(0.005 * abs(total), 0.5)
            if any(abs(running[-1] - running[start] - total) <= slack + 1e-9 for start in (0, self.group_start)):
                return True
        return False


@lru_cache(maxsize=4096)
def _amount(cell: object, mark: str) -> float | None:
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return 3600.0 * cell.hour + 60 * cell.minute + cell.second
    if not isinstance(cell, str) or len(cell) > _LONGEST_LABEL or _DATE.match(cell):
        return None
    if clock := re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", cell):
        return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
    if not (found := re.fullmatch(r"[$€£]? ?(-?\d[\d.,'\s]*)(?:[^\W\d]{1,4}|[$€£*]+)?", cell)):
        return None
    digits = re.sub(rf"[^-\d{mark}]", "", found[1]).replace(mark, ".")
    return float(digits) if digits.count(".") < 2 else None


class Furniture:
    """Judges a table's rows from top to bottom."""

    def __init__(self, columns: Mapping[str, Heading], titles: Sequence[Sequence[object]], ids: Sequence[object]):
        def indexes(roles: Sequence[str]) -> set[int]:
            return {columns[role].index for role in roles if role in columns}

        self.key = next((columns[role].index for role in ("order", "part") if role in columns), None)
        self._read = indexes(list(columns))
        self._summed = indexes(_SUMMED)
        self._work = indexes(_WORK)
        self._telling = indexes(_TELLING) - {self.key}
        self._required = indexes(("part", "work_centre")) - {self.key}
        self._dates = indexes(("due", "earliest_start"))
        self._units = indexes(("quantity_unit", "time_unit", "setup_unit"))
        self._titles = set(map(_without_digits, titles))
        self._most_words = max((len(str(each).split()) for each in ids), default=1)
        ids = [each for each in ids if not _STATISTIC.fullmatch(str(each))]
        self._ids_have_digits = len(ids) > 1 and all(re.search(r"\d", str(each)) for each in ids)
        self._ids_are_numbers = not ids or any(str(each).isdigit() for each in ids[:2])
        self._all, self._visible = Sums(), Sums()

    def why_not_an_order(self, cells: Sequence[object], hidden: bool = False) -> str | None:
        why = None if self._is_plainly_an_order(cells) else self._kind(cells)
        if why is None:
            self._all.rows.append(cells)
            if not hidden:
                self._visible.rows.append(cells)
        elif why != "a ruler line":
            self.begin_group()
        return why

    def begin_group(self) -> None:
        for sums in (self._all, self._visible):
            sums.group_start = len(sums.rows)

    def _is_plainly_an_order(self, cells: Sequence[object]) -> bool:
        """The quick answer for nearly all rows: it has work, what goes with it, and nothing like a label."""
        if not any(_amount(cells[index], ".") for index in self._work):
            return False
        if any(isinstance(cell, str) and _may_be_label(cell) for cell in cells):
            return False
        if self.key is not None and isinstance(key := cells[self.key], str) and key[0].isalpha():
            return True
        return any(cells[index] is not None for index in self._telling)

    def sums_up_the_rest(self, first: Sequence[object]) -> bool:
        """Whether the first row is the total of those under it, once they have all been judged."""
        filled = {index for index in self._read if first[index] is not None}
        return filled <= self._summed | self._units and Sums(self._all.rows[1:]).come_to_any(first, self._summed)

    def headings_among(self, rows: Sequence[Row]) -> list[Row]:
        """Rows such as `Acme (2)`, if the table begins with one and each is the sum of the rows that it counts."""
        if self.key is None or not rows or not _GROUP.fullmatch(str(rows[0].cells[self.key])):
            return []
        headings: list[Row] = []
        below: list[Sequence[object]] = []
        for row in reversed(rows):
            if not (found := _GROUP.fullmatch(str(row.cells[self.key]))):
                below.append(row.cells)
            elif 0 < int(found[1]) <= len(below) and Sums(below[-int(found[1]) :]).come_to_any(row.cells, self._summed):
                headings.append(row)
            else:
                return []
        return headings

    def _kind(self, cells: Sequence[object]) -> str | None:
        filled = {index: str(cell)[:_LONGEST_LABEL] for index, cell in enumerate(cells) if cell is not None}
        first = next(iter(filled.values()))
        if not first[0].isalnum() and is_ruler(cells):
            return "a ruler line"
        if first.startswith("# "):
            return REMARK
        if len(filled) == 2 and _TALLY.fullmatch(first) and list(filled.values())[1].isdigit():
            return "a footer"
        is_heading = _GROUP.fullmatch(first) or (len(filled) == 1 and min(filled) in (0, self.key))
        if is_heading and not filled.keys() & self._required - {min(filled)} and status_of_group(first):
            return GROUP_HEADING
        has_work = any(_amount(cells[index], ".") or _amount(cells[index], ",") for index in self._work)
        if has_work and self._required and self._required <= filled.keys() and not self._has_label(filled):
            return None
        if self._is_total(cells, filled) or self._is_statistic(filled):
            return "a total"
        if self.key not in filled and not filled.keys() & self._read:
            return "it has nothing in the columns that are read"
        if _GROUP.fullmatch(first) and self._required and not filled.keys() & self._telling - {min(filled)}:
            return GROUP_HEADING
        if has_work and not (first.endswith(":") and len(filled) == 2):
            return None
        is_dated = any(filled[index][0].isdigit() for index in self._dates & filled.keys())
        if is_dated and self._required and {self.key, *self._required} <= filled.keys() and not first.endswith(":"):
            return None
        if _without_digits(cells) in self._titles and re.search(r"[^\W\d]", "".join(filled.values())):
            return "the title of a page"
        if self._is_footer(filled):
            return "a footer"
        return REMARK if self._is_remark(filled) else None

    def _has_label(self, filled: Mapping[int, str]) -> bool:
        labels = (_TOTAL_ALONE,) if self.key in filled else (_TOTAL_ALONE, _TOTAL_AMONG_WORDS)
        return any(label.fullmatch(text) for label in labels for text in filled.values())

    def _is_total(self, cells: Sequence[object], filled: Mapping[int, str]) -> bool:
        label = next((index for index, text in filled.items() if _TOTAL_ALONE.fullmatch(text)), None)
        is_sure = label is not None
        if label is None:
            label = next((index for index, text in filled.items() if _TOTAL_AMONG_WORDS.fullmatch(text)), None)
        rest = (filled.keys() & self._read) - {label} - self._summed - self._units
        if label is None:
            return (not rest or (rest == {self.key} and self._counts_the_rows(filled))) and self._adds_up(cells)
        if not rest:
            is_sure = is_sure or (self._ids_have_digits and "tot" in filled[label].lower())
            is_id = label == self.key and not is_sure and not self._required
            return not is_id or self._adds_up(cells) or not filled.keys() & self._work
        # A total may count the orders, or name the part or the machine that it is for.
        if label == self.key:
            return all(filled[index].isdigit() for index in rest) and self._adds_up(cells)
        has_id = self.key in rest and not (is_sure and label == min(filled))
        return not has_id and not self._telling <= rest and self._adds_up(cells)

    def _is_statistic(self, filled: Mapping[int, str]) -> bool:
        """`Max` may be an order too, unless it lacks a part or is unlike the other ids."""
        label = min(filled)
        if not _STATISTIC.fullmatch(filled[label]) or filled.keys() & self._read - self._summed - {label}:
            return False
        return bool(self._required) or self._ids_have_digits

    def _counts_the_rows(self, filled: Mapping[int, str]) -> bool:
        text = filled[self.key or 0]
        is_count = text.split()[0] == str(len(self._all.rows)) and len(self._all.rows) > 1
        return is_count and (bool(_FOOTER.match(text)) or (text.isdigit() and not self._ids_are_numbers))

    def _adds_up(self, cells: Sequence[object]) -> bool:
        return any(sums.come_to_any(cells, self._summed) for sums in (self._all, self._visible))

    def _is_footer(self, filled: Mapping[int, str]) -> bool:
        key = filled.get(self.key) if self.key is not None else None
        first = next(iter(filled.values()))
        if key is not None and key != first:
            return bool(_FOOTER.match(first)) and not filled.keys() & self._required
        is_dated = bool(_DATE.match(first))
        has_page = any(map(_PAGE.search, filled.values()))
        if is_dated and len(filled) == 1 and ":" in first and key is not None:
            return True
        if has_page and (key is None or is_dated or " " in key or len(filled) < 3):
            return True
        is_bare = all(text.isdigit() for text in list(filled.values())[1:])
        return bool(_FOOTER.match(first)) and (is_bare or has_page or not self._could_be_id(first))

    def _is_remark(self, filled: Mapping[int, str]) -> bool:
        index, first = next(iter(filled.items()))
        if len(filled) == 1 and index in self._summed | self._dates and not re.search(r"\d", first):
            return len(first.split()) > 2
        if index != self.key and (index in self._read or self.key in filled):
            return False
        if first.endswith(":") or (_AS_A_REMARK.match(first) and not filled.keys() & self._read - {index}):
            return True
        return len(filled) == 1 and not self._could_be_id(first)

    def _could_be_id(self, text: str) -> bool:
        words = len(text.split())
        if self._ids_have_digits and not re.search(r"\d", text):
            return False
        return words <= max(self._most_words, 2) and not text.lower().endswith(_LABEL_ENDS)


@lru_cache(maxsize=16384)
def _may_be_label(text: str) -> bool:
    if text[-1] in ":)*" or text[0] in "#*Σ∑":
        return True
    return len(text) < _LONGEST_LABEL and bool(
        _TOTAL_WORD.search(text) or _TALLY.fullmatch(text) or _STATISTIC.fullmatch(text)
    )


def _without_digits(cells: Sequence[object]) -> str:
    return re.sub(r"[\d\s]", "", "".join(str(cell) for cell in cells if cell is not None))
