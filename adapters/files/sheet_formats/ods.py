"""OpenDocument spreadsheets, packed (ods) or flat (fods)."""

import re
from datetime import datetime, timedelta
from typing import IO

from lxml import etree

from adapters.files.sheet_formats.grid import MOST_COLUMNS, Grid, GridBuilder, chosen_grids
from adapters.files.sheet_formats.number_formats import as_displayed, clock_or_span, plain

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_SPAN = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MOST_KNOWN = 50_000
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


def ods_grids(xml: IO[bytes], wanted: str | None) -> list[Grid]:
    tags = [f"{_STYLE}table-properties", f"{_TABLE}table", f"{_TABLE}table-column", f"{_TABLE}table-row"]
    hiding_styles = set()
    known: dict[object, object] = {}
    sheets: list[tuple[GridBuilder, bool]] = []
    sheet, row, column = GridBuilder(), 0, 0
    for _, element in etree.iterparse(xml, tag=tags, resolve_entities=False, remove_comments=True, remove_pis=True):
        if element.tag == f"{_STYLE}table-properties":
            if element.get(f"{_TABLE}display") == "false":
                hiding_styles.add(element.getparent().get(f"{_STYLE}name"))
        elif next(element.iterancestors(f"{_TABLE}table-cell", f"{_TABLE}shapes"), None) is not None:
            # The table behind a chart.
            continue
        elif element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            sheet.add(row, _cells(sheet, element, row, known), _is_hidden(element), repeats)
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            repeats = int(element.get(f"{_TABLE}number-columns-repeated", 1))
            if _is_hidden(element):
                sheet.hidden_columns.update(range(column, min(column + repeats, MOST_COLUMNS)))
            column += repeats
        else:
            sheet.name = element.get(f"{_TABLE}name", f"Sheet{len(sheets) + 1}")
            sheets.append((sheet, element.get(f"{_TABLE}style-name") in hiding_styles))
            sheet, row, column, known = GridBuilder(), 0, 0, {}
            element.clear()
    return chosen_grids(sheets, wanted)


def _is_hidden(element: etree._Element) -> bool:
    groups = element.iterancestors(f"{_TABLE}table-row-group", f"{_TABLE}table-column-group")
    is_collapsed = any(group.get(f"{_TABLE}display") == "false" for group in groups)
    return is_collapsed or element.get(f"{_TABLE}visibility", "visible") != "visible"


def _cells(sheet: GridBuilder, row: etree._Element, index: int, known: dict[object, object]) -> list[object]:
    """`known` has the values of cells seen before, since an order book repeats most of them."""
    cells: list[object] = []
    column = 0
    for cell in row:
        attributes = tuple(cell.items())
        key = (attributes, cell[0].text) if len(cell) == 1 and not len(cell[0]) else None
        if key in known and column == len(cells):
            cells.append(known[key])
            column += 1
            continue
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        value = _value(sheet, cell, dict(attributes)) if cell.tag == f"{_TABLE}table-cell" else None
        if value is not None:
            cells += [None] * (min(column, MOST_COLUMNS) - len(cells))
            cells += [value] * min(repeats, MOST_COLUMNS + 1 - len(cells))
            if key and repeats == 1 and len(known) < _MOST_KNOWN:
                known[key] = value
        elif cell.get(f"{_TABLE}formula") and not len(cell):
            sheet.uncalculated.append((index, column))
        column += repeats
    return cells


def _value(sheet: GridBuilder, cell: etree._Element, attributes: dict[str, str]) -> object:
    text = "\n".join([_text(child) for child in cell if child.tag == f"{_TEXT}p"])
    kind = attributes.get(f"{_OFFICE}value-type")
    if attributes.get(f"{_CALC}value-type") == "error" or re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text):
        return text
    if kind in ("float", "percentage", "currency") and f"{_OFFICE}value" in attributes:
        written = attributes[f"{_OFFICE}value"]
        number = float(written)
        return plain(number) if text == written else sheet.number(number, as_displayed(number, text))
    if kind == "date":
        return datetime.fromisoformat(attributes[f"{_OFFICE}date-value"])
    if kind == "time" and (match := _SPAN.fullmatch(attributes[f"{_OFFICE}time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        span = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
        return clock_or_span(-span if match[1] else span)
    if kind == "boolean":
        return attributes[f"{_OFFICE}boolean-value"] == "true"
    return attributes.get(f"{_OFFICE}string-value") or text or None


def _text(element: etree._Element) -> str:
    text: str = element.text or ""
    for child in element:
        if child.tag in _SPACING:
            text += _SPACING[child.tag] * min(int(child.get(f"{_TEXT}c", 1)), 100)
        elif child.tag != f"{_OFFICE}annotation":
            text += _text(child)
        text += child.tail or ""
    return text
