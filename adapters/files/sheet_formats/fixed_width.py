"""Printed reports, whose columns are lined up with spaces."""

import re
from itertools import pairwise

from adapters.files.sheet_formats.grid import Grid, GridBuilder

_HEADER_WITHIN = 50
_SAMPLE_LINES = 300
_SAMPLE_SIGNS = 100_000
_LONGEST_LINE = 2000
_RULER = re.compile(r"[ +]*[-=_]{2}[-=_ +]*")
_WIDE_GAP = re.compile(r" {2,}")
# A header has no separators, and no word that is a number or a date.
_NO_HEADER = re.compile(r"[\t;|]|, {2}|(?<!\S)\d[\d.,:/-]*(?!\S)")


def fixed_width_grids(text: str) -> list[Grid]:
    """One grid, or none if no line has columns lined up under it."""
    lines = [line[:_LONGEST_LINE].rstrip() for line in text[:_SAMPLE_SIGNS].replace("\f", "").split("\n")]
    layouts = [_layout(lines, at) for at in range(min(len(lines), _HEADER_WITHIN))]
    score, gutters = max(layouts, key=lambda layout: layout[0])
    if score < 1:
        return []
    sheet = GridBuilder(separator=" ", remarks=["the columns are told apart by how they line up"])
    for index, line in enumerate(text.replace("\f", "").rstrip().split("\n")):
        if line.strip():
            sheet.add(index, list(_cells(line, gutters)))
    return [sheet.grid()]


def _layout(lines: list[str], at: int) -> tuple[int, list[list[int]]]:
    """How well line `at` does as the header, and for each gap between its columns the places to cut, best first."""
    header = lines[at]
    if " " not in header.strip() or _NO_HEADER.search(header) or _RULER.fullmatch(header):
        return 0, []
    below = [line for line in lines[at + 1 : at + _SAMPLE_LINES] if line]
    ruled = _gaps(below[0].replace("+", " ")) if below and _RULER.fullmatch(below[0]) else []
    if ruled and all(_is_blank(header, gap[-1]) for gap in ruled):
        return 2 * len(ruled), [list(reversed(gap)) for gap in ruled]
    if not _WIDE_GAP.search(header.strip()):
        return 0, []
    body = [line for line in below if not _RULER.fullmatch(line)]
    # Footers and the titles of later pages run across the columns.
    body = [line for line in body if _WIDE_GAP.search(line.strip())] or body
    allowed = (len(body) + 2) // 5
    gaps = _gaps(header)
    edges = [0, *(gap[0] for gap in gaps), _LONGEST_LINE]
    score, gutters = 0, []
    for number, gap in enumerate(gaps):
        crossings = {place: sum(not _is_blank(line, place) for line in body) for place in gap}
        places = sorted(gap, key=lambda place: (crossings[place], -place))
        is_clear = crossings[places[0]] <= allowed
        if len(gap) > 1:
            score += 1 if is_clear else -1
        else:
            is_clear = crossings[gap[0]] <= len(body) // 20
            is_clear &= _parts_two_columns(body, edges[number], gap[0], edges[number + 2])
        if is_clear:
            gutters.append(places)
    is_table = gutters and any(line[: gutters[0][0]].strip() and line[gutters[0][0] :] for line in body)
    return (score, gutters) if is_table else (0, [])


def _parts_two_columns(body: list[str], left: int, place: int, right: int) -> bool:
    """Whether a single space in the header is between two headings, rather than within one such as `Due date`."""
    both = sum(bool(line[left:place].strip()) and bool(line[place:right].strip()) for line in body)
    return 2 * both > len(body)


def _gaps(line: str) -> list[range]:
    return [range(*match.span()) for match in re.finditer(r"(?<=\S) +(?=\S)", line)]


def _is_blank(line: str, place: int) -> bool:
    return place >= len(line) or line[place] == " "


def _cells(line: str, gutters: list[list[int]]) -> list[str]:
    """No word is ever cut in two: a line that does not fit the columns stays in one cell."""
    cuts = [-1]
    for places in gutters:
        for place in places:
            if _is_blank(line, place):
                cuts.append(place)
                break
        else:
            chunks = _WIDE_GAP.split(line.strip())
            return chunks if len(chunks) == len(gutters) + 1 else [line.strip()]
    return [line[left + 1 : right].strip() for left, right in pairwise([*cuts, len(line)])]
