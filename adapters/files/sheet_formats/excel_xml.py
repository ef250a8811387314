"""The XML spreadsheets of Excel 2003, which business systems still write and name xls."""

import io
from datetime import datetime, timedelta

from lxml import etree

from adapters.files.sheet_formats.grid import MOST_COLUMNS, Grid, GridBuilder, chosen_grids
from adapters.files.sheet_formats.number_formats import PLAIN, NumberFormat, number_format

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_NAMED_FORMATS = {
    **dict.fromkeys(["General Date", "Long Date", "Medium Date", "Short Date"], "yyyy-mm-dd"),
    **dict.fromkeys(["Long Time", "Medium Time", "Short Time"], "h:mm:ss"),
    **dict.fromkeys(["General Number", "Currency", "Euro Currency", "Fixed", "Standard", "Percent"], "General"),
    **dict.fromkeys(["Scientific", "Yes/No", "True/False", "On/Off"], "General"),
}
# Times and durations are written as moments counted from here.
_DAY_ZERO = datetime.fromisoformat("1899-12-31")
_PAST_LEAP_DAY = datetime.fromisoformat("1900-03-01")


def excel_xml_grids(text: str, wanted: str | None) -> list[Grid]:
    tags = [f"{_SS}{name}" for name in ("Style", "Column", "Row", "Worksheet")]
    xml = io.BytesIO(text.lstrip().encode())
    formats: dict[str | None, NumberFormat] = {}
    column_styles: dict[int, str] = {}
    sheets: list[tuple[GridBuilder, bool]] = []
    sheet, row, column = GridBuilder(), 0, 0
    from_1904 = "<Date1904" in text
    for _, element in etree.iterparse(xml, tag=tags, encoding="utf-8", resolve_entities=False):
        is_hidden = _get(element, "Hidden") == "1"
        repeats = int(_get(element, "Span") or 0) + 1
        if element.tag == f"{_SS}Style":
            formats[_get(element, "ID")] = _format(element, formats.get(_get(element, "Parent"), PLAIN))
        elif element.tag == f"{_SS}Column":
            column = _index(element, column)
            for each in range(column, min(column + repeats, MOST_COLUMNS)):
                column_styles[each] = _get(element, "StyleID") or "Default"
                if is_hidden:
                    sheet.hidden_columns.add(each)
            column += repeats
        elif element.tag == f"{_SS}Row":
            row = _index(element, row)
            cells: list[object] = []
            for cell in element.iterchildren(f"{_SS}Cell"):
                cells += [None] * (min(_index(cell, len(cells)), MOST_COLUMNS) - len(cells))
                style = _get(cell, "StyleID") or _get(element, "StyleID") or column_styles.get(len(cells))
                data = cell.find(f"{_SS}Data")
                value = None if data is None else _value(sheet, data, formats.get(style, PLAIN), from_1904)
                if value is None and _get(cell, "Formula") and (data is None or _get(data, "Type") != "String"):
                    sheet.uncalculated.append((row, len(cells)))
                cells += [value, *[None] * min(int(_get(cell, "MergeAcross") or 0), MOST_COLUMNS)]
            sheet.add(row, cells, is_hidden)
            row += repeats
        else:
            sheet.name = _get(element, "Name") or f"Sheet{len(sheets) + 1}"
            sheets.append((sheet, "Hidden" in element.findtext("{*}WorksheetOptions/{*}Visible", "")))
            sheet, row, column, column_styles = GridBuilder(), 0, 0, {}
        element.clear()
    return chosen_grids(sheets, wanted)


def _get(element: etree._Element, name: str) -> str | None:
    value: str | None = element.get(_SS + name) or element.get(name)
    return value


def _index(element: etree._Element, otherwise: int) -> int:
    return int(_get(element, "Index") or otherwise + 1) - 1


def _format(style: etree._Element, inherited: NumberFormat) -> NumberFormat:
    own = style.find(f"{_SS}NumberFormat")
    if own is None:
        return inherited
    code = _get(own, "Format") or "General"
    return number_format(_NAMED_FORMATS.get(code, code))


def _value(sheet: GridBuilder, data: etree._Element, shown_as: NumberFormat, from_1904: bool) -> object:
    text = "".join(data.itertext())
    kind = _get(data, "Type")
    if not text.strip():
        return None
    try:
        if kind == "Number":
            return sheet.number(float(text), shown_as, from_1904)
        if kind == "DateTime":
            moment = datetime.fromisoformat(text.strip())
            if moment.year > 1902:
                return moment
            days = (moment.replace(tzinfo=None) - _DAY_ZERO) / timedelta(days=1)
            days += moment.replace(tzinfo=None) >= _PAST_LEAP_DAY
            return (shown_as if shown_as.kind in ("clock", "span") else NumberFormat("date")).read(days)
    except ValueError:
        # Programs that write this format by hand put any text under any type.
        return text
    return text == "1" if kind == "Boolean" else text
