"""Text whose cells are parted by commas, semicolons, tabs or bars."""

import csv
import re
from itertools import islice, pairwise

from adapters.files.sheet_formats.grid import Grid, GridBuilder

_SEPARATORS = ",;\t|"
_SAMPLE_LINES = 500
_FRAMED = re.compile(r" *\|.*\|.*\| *")


def delimited_grids(text: str) -> list[Grid]:
    """A grid for each separator that could be the file's."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return [_split(text, declared[1])]
    sample = [match[0] for match in islice(re.finditer(r"(?m)^[^\w\n]*\w.*", text), _SAMPLE_LINES)]
    counts = {separator: sum(separator in line for line in sample) for separator in _SEPARATORS}
    # Titles can outnumber the rows of a short table, and notes of many lines those of any.
    least = 1 if len(sample) < _SAMPLE_LINES else max(max(counts.values()) // 20, 1)
    plausible = [separator for separator, count in counts.items() if count >= least] or [","]
    framed = [line for line in sample if _FRAMED.fullmatch(line)]
    is_list = 2 * len(framed) > counts["|"] and not any('|"' in line for line in framed[:1])
    return [_framed_list(text) if separator == "|" and is_list else _split(text, separator) for separator in plausible]


def _lines(text: str, separator: str) -> list[str]:
    """Without the empty rows that a spreadsheet writes down to its last formatted one."""
    end = text.find("\n", len(text.rstrip(f"{separator} \n")))
    return (text if end < 0 else text[:end]).split("\n")


def _split(text: str, separator: str) -> Grid:
    # A space between a closing quote and the separator is only untidy.
    lines = _lines(re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE), separator)
    sheet = GridBuilder(separator=separator)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    mended = []
    index = width = 0
    while (start := reader.line_num) < len(lines):
        try:
            cells = next(reader)
        except csv.Error as error:
            cells = _as_excel_reads(lines[start], separator) if reader.line_num == start + 1 else []
            if len(cells) < max(width, 1):
                sheet.fault = f"row {index + 1}: a quotation mark is out of place ({error})"
                break
            mended.append(index + 1)
        if reader.line_num > start + 1 and _are_rows(lines[start : reader.line_num], separator, width):
            sheet.fault = (
                f"row {index + 1}: a quotation mark is out of place, "
                f"and would make one row of lines {start + 1} to {reader.line_num}"
            )
            break
        if any(cells):
            width = len(cells)
            sheet.add(index, cells)  # type: ignore[arg-type]
        index += 1
    if mended:
        more = f" and {len(mended) - 1} more" if len(mended) > 1 else ""
        sheet.remarks.append(f"row {mended[0]}{more}: a stray quotation mark is read as Excel would read it")
    return sheet.grid()


def _as_excel_reads(line: str, separator: str) -> list[str]:
    """The cells of a line with a stray quotation mark, or none if a quote is still open at its end."""
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [] if cells[-1].endswith("\n") else cells


def _are_rows(lines: list[str], separator: str, width: int) -> bool:
    """Whether lines that quotes have joined are each a whole row, with numbers in the same places."""
    rows = [line.split(separator) for line in (lines[0], lines[-1])]
    if width < 3 or any(len(row) != width for row in rows):
        return False
    first, last = ([cell.strip()[:1].isdigit() for cell in row] for row in rows)
    pairs = zip(first, last, *rows, strict=True)
    return any(first) and all(one == other for one, other, *cells in pairs if '"' not in "".join(cells))


def _framed_list(text: str) -> Grid:
    """A list with bars down both sides, as SAP prints it. Quotation marks are ordinary text there."""
    sheet = GridBuilder(separator="|")
    bars: list[int] = []
    for index, line in enumerate(_lines(text, " ")):
        inner = line.strip()
        cells = inner[1:].removesuffix("|").split("|") if inner.startswith("|") else [inner]
        if len(cells) > 1 and not re.search(r"\d", line):
            bars = [at for at, sign in enumerate(line) if sign == "|"]
        elif len(cells) >= len(bars) > 2 and all(line[at : at + 1] == "|" for at in bars):
            # A bar that is not under one of the header's is part of a cell's text.
            cells = [line[left + 1 : right] for left, right in pairwise(bars)]
        if any(cells := [cell.strip() for cell in cells]):
            sheet.add(index, list(cells))
    return sheet.grid()
