"""The tables of a web page, which is what many systems give for "export to Excel"."""

import io
import re
from collections import Counter
from dataclasses import dataclass, field

from lxml import etree

from adapters.files.sheet_formats.grid import MOST_COLUMNS, MOST_ROWS, Grid, GridBuilder, chosen_grids
from schemas.errors import InputError

_HIDING = re.compile(r"(?i)(?<![-\w])(display\s*:\s*none|visibility\s*:\s*(hidden|collapse))")
_NOT_TEXT = ("table", "script", "style")
_BLOCKS = ("br", "p", "div", "li")


@dataclass(frozen=True)
class _Styles:
    hiding_classes: frozenset[str]

    def hide(self, element: etree._Element) -> bool:
        if not element.keys():
            return False
        return (
            element.get("hidden") is not None
            or bool(_HIDING.search(element.get("style", "")))
            or not self.hiding_classes.isdisjoint(element.get("class", "").split())
        )


@dataclass
class _Table:
    sheet: GridBuilder
    is_hidden: bool
    row_count: int = 0
    # For each column, the first row that no cell from above reaches into.
    free_from: dict[int, int] = field(default_factory=dict)
    hidden_cells: Counter[int] = field(default_factory=Counter)

    def add(self, row: etree._Element, styles: _Styles) -> None:
        cells: list[object] = []
        hidden = []
        sources = list(row.iterchildren("td", "th"))
        for cell in sources:
            while self.free_from.get(len(cells), 0) > self.row_count:
                cells.append(None)
            column = len(cells)
            cells.append(_tidy(_text(cell, styles)))
            if cell.keys():
                cells += [None] * (_span(cell, "colspan", MOST_COLUMNS) - 1)
                if (down := _span(cell, "rowspan", MOST_ROWS)) > 1:
                    self.free_from.update(dict.fromkeys(range(column, len(cells)), self.row_count + down))
                if styles.hide(cell):
                    hidden.append(column)
        all_hidden = len(hidden) == len(sources)
        if not all_hidden:
            self.hidden_cells.update(hidden)
        group = row.getparent()
        is_hidden = all_hidden or styles.hide(row) or (group.tag != "table" and styles.hide(group))
        self.sheet.add(self.row_count, cells, is_hidden)
        self.row_count += 1

    def is_header_of(self, row: etree._Element) -> bool:
        """A header that stays in view while the rows scroll is a table of its own."""
        rows = self.sheet.rows
        return len(rows) == 1 and 1 < len(rows[0]) == len(row.findall("td")) and row.find("th") is None


def web_page_grids(text: str, wanted: str | None) -> list[Grid]:
    styles = _styles(text)
    tables: list[_Table] = []
    by_element: dict[etree._Element, _Table] = {}
    page = io.BytesIO(text.encode())
    for _, row in etree.iterparse(page, tag="tr", html=True, encoding="utf-8", remove_comments=True, remove_pis=True):
        if (element := next(row.iterancestors("table"), None)) is None:
            continue
        if element not in by_element:
            by_element[element] = _begin(element, row, tables, styles)
        by_element[element].add(row, styles)
        row.clear()
    tables = [table for table in tables if table.sheet.row_count]
    if not tables:
        if re.search(r"(?i)<frameset|WorksheetSource", text):
            raise InputError("is a web page that keeps its sheets in other files; save it as xlsx or CSV")
        raise InputError("is a web page without a table; the export may have failed")
    names = set()
    for number, table in enumerate(tables, 1):
        sheet = table.sheet
        sheet.name = f"{sheet.name} ({number})" if sheet.name in names else sheet.name or f"Table {number}"
        names.add(sheet.name)
        sheet.hidden_columns.update(at for at, count in table.hidden_cells.items() if 2 * count > table.row_count)
    if not re.search("(?i)</(table|body|html)", text[max(text.rfind("<t"), text.rfind("<T")) :]):
        tables[-1].sheet.fault = "the table has no end, so the file seems to be cut off"
    return chosen_grids([(table.sheet, table.is_hidden) for table in tables], wanted)


def _styles(text: str) -> _Styles:
    sheets = re.findall(r"(?i)<style([^<>]*)>((?:[^<]|<!--)*+)", text)
    css = "".join(rules for attributes, rules in sheets if "print" not in attributes)
    css = re.sub(r"@media[^{}]*\{(?:[^{}]*\{[^{}]*\})*", "", css)
    classes = set()
    for rule in css.split("}"):
        selectors, _, declarations = rule.rpartition("{")
        if _HIDING.search(declarations):
            classes.update(re.findall(r"(?m)(?:^|,|<!--)\s*\w*\.([-\w]+)\s*(?=,|$)", selectors))
    return _Styles(frozenset(classes))


def _begin(element: etree._Element, first_row: etree._Element, tables: list[_Table], styles: _Styles) -> _Table:
    """The table that takes the rows of `element`: a new one in `tables`, or the last if that is their header."""
    caption = next((_tidy(_text(each, styles)) for each in element.iterfind("caption")), None)
    is_hidden = any(map(styles.hide, [element, *element.iterancestors()]))
    if caption or not tables or is_hidden != tables[-1].is_hidden or not tables[-1].is_header_of(first_row):
        tables.append(_Table(GridBuilder(caption), is_hidden))
    column = 0
    for declared in element.xpath("col|colgroup/col"):
        span = _span(declared, "span", MOST_COLUMNS)
        if styles.hide(declared):
            tables[-1].sheet.hidden_columns.update(range(column, column + span))
        column += span
    return tables[-1]


def _span(element: etree._Element, name: str, most: int) -> int:
    match = re.match(r"\s*(\d{1,9})", element.get(name, ""))
    return min(max(int(match[1]), 1), most) if match else 1


def _text(element: etree._Element, styles: _Styles) -> str:
    text: str = element.text or ""
    for child in element:
        if child.tag not in _NOT_TEXT and not styles.hide(child):
            gap = " " if child.tag in _BLOCKS else ""
            text += gap + _text(child, styles) + gap
        text += child.tail or ""
    return text


def _tidy(text: str) -> str | None:
    return " ".join(text.split()) or None
