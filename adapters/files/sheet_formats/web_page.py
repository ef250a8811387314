"""The tables of a web page, which is what many systems give for "export to Excel"."""

import re
from collections import Counter
from dataclasses import dataclass

from lxml import etree

from adapters.files.sheet_formats.grid import MOST_COLUMNS, Grid, GridBuilder, chosen_grids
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


def web_page_grids(text: str, wanted: str | None) -> list[Grid]:
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True, remove_pis=True, huge_tree=True)
    page = etree.fromstring(text.encode(), parser)
    if page is None or page.find(".//table//tr") is None:
        if re.search(r"(?i)<frameset|WorksheetSource", text):
            raise InputError("is a web page that keeps its sheets in other files; save it as xlsx or CSV")
        raise InputError("is a web page without a table; the export may have failed")
    styles = _styles(page)
    sheets: list[tuple[GridBuilder, bool]] = []
    for table in page.iter("table"):
        caption = next((_tidy(_text(each, styles)) for each in table.iterfind("caption")), None)
        sheet = GridBuilder(caption or f"Table {len(sheets) + 1}")
        if any(sheet.name == other.name for other, _ in sheets):
            sheet.name = f"{sheet.name} ({len(sheets) + 1})"
        rows = table.xpath("(.|*[not(self::table or self::tr)])/tr")
        is_hidden = any(map(styles.hide, [table, *table.iterancestors()]))
        if sheets and rows and not caption and is_hidden == sheets[-1][1] and _is_header_of(sheets[-1][0], rows[0]):
            _read(sheets[-1][0], table, rows, styles)
            continue
        _read(sheet, table, rows, styles)
        if sheet.row_count:
            sheets.append((sheet, is_hidden))
    ending = text[max(text.rfind("<t"), text.rfind("<T")) :]
    if sheets and not re.search("(?i)</(table|body|html)", ending):
        sheets[-1][0].fault = "the table has no end, so the file seems to be cut off"
    return chosen_grids(sheets, wanted)


def _styles(page: etree._Element) -> _Styles:
    css = "".join(style.text or "" for style in page.iter("style") if style.get("media") != "print")
    css = re.sub(r"@media[^{}]*\{(?:[^{}]*\{[^{}]*\})*", "", css)
    classes = set()
    for rule in css.split("}"):
        selectors, _, declarations = rule.rpartition("{")
        if _HIDING.search(declarations):
            classes.update(re.findall(r"(?m)(?:^|,|<!--)\s*\w*\.([-\w]+)\s*(?=,|$)", selectors))
    return _Styles(frozenset(classes))


def _is_header_of(before: GridBuilder, row: etree._Element) -> bool:
    """A header that stays in view while the rows scroll is a table of its own."""
    return len(before.rows) == 1 and 1 < len(before.rows[0]) == len(row.findall("td")) and row.find("th") is None


def _read(sheet: GridBuilder, table: etree._Element, rows: list[etree._Element], styles: _Styles) -> None:
    column = 0
    for declared in table.xpath("col|colgroup/col"):
        span = _span(declared, "span", MOST_COLUMNS)
        if styles.hide(declared):
            sheet.hidden_columns.update(range(column, column + span))
        column += span
    # For each column, the first row that no cell from above reaches into.
    free_from: dict[int, int] = {}
    hidden_cells: Counter[int] = Counter()
    for index, row in enumerate(rows, len(sheet.rows)):
        cells: list[object] = []
        hidden = []
        sources = list(row.iterchildren("td", "th"))
        for cell in sources:
            while free_from.get(len(cells), 0) > index:
                cells.append(None)
            column = len(cells)
            cells.append(_tidy(_text(cell, styles)))
            if cell.keys():
                cells += [None] * (_span(cell, "colspan", MOST_COLUMNS) - 1)
                if (down := _span(cell, "rowspan", len(rows))) > 1:
                    free_from.update(dict.fromkeys(range(column, len(cells)), index + down))
                if styles.hide(cell):
                    hidden.append(column)
        all_hidden = len(hidden) == len(sources)
        if not all_hidden:
            hidden_cells.update(hidden)
        group = row.getparent()
        sheet.add(index, cells, all_hidden or styles.hide(row) or (group is not table and styles.hide(group)))
    sheet.hidden_columns.update(column for column, count in hidden_cells.items() if 2 * count > len(rows))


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
