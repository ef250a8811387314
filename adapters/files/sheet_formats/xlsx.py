"""Excel workbooks since 2007.

The sheets' XML is read here, because openpyxl takes several times as long, and the fast libraries tell nothing of
hidden rows or number formats.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cache
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring, iterparse
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_ISO8601

from adapters.files.sheet_formats.grid import MOST_COLUMNS, MOST_ROWS, Grid, GridBuilder, choose_sheets, remarked
from adapters.files.sheet_formats.number_formats import PLAIN, NumberFormat, number_format, plain
from schemas.errors import InputError
from schemas.limits import LARGEST_FILE_BYTES

# East Asian editions of Excel have further dates and times, which a file does not spell out.
BUILT_IN_FORMATS = {
    **dict.fromkeys([*range(27, 37), *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([32, 33], "h:mm:ss"),
    **BUILTIN_FORMATS,
}
_PIECE_BYTES = 1 << 15
_LARGEST_PART_BYTES = 4 * LARGEST_FILE_BYTES
_SHORTEST_ROW_BYTES = len("<row><c><v>1</v></c></row>")
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")
_column_number = cache(column_index_from_string)


@dataclass(frozen=True)
class _Book:
    archive: ZipFile
    strings: list[str | None]
    # By the `s` of a cell. Plain numbers have no entry.
    formats: dict[str | None, NumberFormat]
    from_1904: bool
    # Written by a program that leaves its formulas to be calculated, and may put 0 for each.
    is_uncalculated: bool


def xlsx_grids(archive: ZipFile, wanted: str | None) -> list[Grid]:
    main = next(path for kind, path in _relations(archive, "").values() if kind == "officeDocument")
    if main.endswith(".bin"):
        raise InputError("is a binary workbook (xlsb); save it as xlsx or CSV")
    root = _part(archive, main)
    if not root.tag.endswith("}workbook"):
        raise InputError("is an Office document, but no workbook")
    relations = _relations(archive, main)
    paths = dict(relations.values())
    book = _Book(
        archive,
        _strings(archive, paths["sharedStrings"]) if paths.get("sharedStrings") in archive.namelist() else [],
        _formats(_part(archive, paths["styles"])) if paths.get("styles") in archive.namelist() else {},
        any(_is_set(each, "date1904") for each in root.iterfind("{*}workbookPr")),
        any(_is_set(each, "fullCalcOnLoad") for each in root.iterfind("{*}calcPr")),
    )
    sheets = []
    for sheet in root.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if link and relations[link][0] == "worksheet":
            sheets.append((sheet.attrib["name"], sheet.get("state", "visible") != "visible", relations[link][1]))
    chosen, remarks = choose_sheets([sheet[:2] for sheet in sheets], wanted)
    return remarked([_sheet(book, sheets[index][0], sheets[index][2]) for index in chosen], remarks)


def _check_size(archive: ZipFile, path: str) -> None:
    if (size := archive.getinfo(path).file_size) > _LARGEST_PART_BYTES:
        raise InputError(f"{path} has {size >> 20} MiB once unpacked; the limit is {_LARGEST_PART_BYTES >> 20} MiB")


def _part(archive: ZipFile, path: str) -> Element:
    _check_size(archive, path)
    return fromstring(archive.read(path))


def _relations(archive: ZipFile, path: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that the one at `path` refers to."""
    folder, name = posixpath.split(path)
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in _part(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
    }


def _is_set(element: Element, flag: str) -> bool:
    return element.get(flag) in ("1", "true")


def _strings(archive: ZipFile, path: str) -> list[str | None]:
    _check_size(archive, path)
    strings = []
    with archive.open(path) as file:
        for _, element in iterparse(file):
            if element.tag.endswith("}si"):
                strings.append(_text(element))
                element.clear()
    return strings


def _text(string: Element) -> str | None:
    """Joins the runs of rich text, and leaves out hints on pronunciation."""
    text = ""
    for child in string:
        if child.tag.endswith("}t"):
            text += child.text or ""
        elif child.tag.endswith("}r"):
            text += child.findtext("{*}t", "")
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text or None


def _formats(styles: Element) -> dict[str | None, NumberFormat]:
    own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    codes = BUILT_IN_FORMATS | own
    formats: dict[str | None, NumberFormat] = {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if (shown_as := number_format(codes.get(int(style.get("numFmtId", 0)), ""))) != PLAIN:
            formats[str(index)] = shown_as
    return formats | ({None: formats["0"]} if "0" in formats else {})


def _pieces(archive: ZipFile, path: str) -> Iterator[tuple[bytes, bytes, bool]]:
    """A sheet's XML, cut at the ends of rows: a piece, its tags' prefix, and whether it is only rows without values."""
    with archive.open(path) as file:
        rest = file.read(_PIECE_BYTES)
        prefix = match[1] if (match := re.search(rb"<(\w+:|)worksheet\b", rest)) else b""
        row_end = b"</%brow>" % prefix
        matters = re.compile(rb"</%b(?:c|sheetData)>|<%bsheetData" % (prefix, prefix))
        while more := file.read(max(_PIECE_BYTES, len(rest))):
            piece, found, rest = (rest + more).rpartition(row_end)
            if found:
                # Rows that do not give their numbers must be counted.
                is_numbered = piece.lstrip().startswith(b'<%brow r="' % prefix)
                yield piece + found, prefix, is_numbered and not matters.search(piece)
            elif len(rest) > _LARGEST_PART_BYTES:
                raise ValueError("a row has no end")
        yield rest, prefix, False


def _filled_row_count(archive: ZipFile, path: str) -> int:
    count = 0
    for piece, prefix, is_empty in _pieces(archive, path):
        if not is_empty:
            has_value = re.compile(rb"[^>]</%b[vt]>" % prefix).search
            count += sum(1 for row in piece.split(b"</%brow>" % prefix) if has_value(row))
    return count


def _may_be_too_long(archive: ZipFile, path: str) -> bool:
    if archive.getinfo(path).file_size < MOST_ROWS * _SHORTEST_ROW_BYTES:
        return False
    pieces = _pieces(archive, path)
    return sum(piece.count(b"</%brow>" % prefix) for piece, prefix, is_empty in pieces if not is_empty) > MOST_ROWS


def _sheet(book: _Book, name: str, path: str) -> Grid:
    sheet = GridBuilder(name)
    count = _filled_row_count(book.archive, path) if _may_be_too_long(book.archive, path) else 0
    tree = TreeBuilder()
    # The parser builds the sheet under this element, where its rows can be taken away as they come.
    top = tree.start("top", {})
    parser = XMLParser(target=tree)
    index = -1
    for piece, _, is_empty in _pieces(book.archive, path):
        if is_empty:
            continue
        parser.feed(piece)
        if hasattr(parser, "flush"):
            parser.flush()
        if (data := top.find("*/{*}sheetData")) is None:
            continue
        namespace = data.tag.removesuffix("sheetData")
        for row in data:
            index = int(float(row.get("r", index + 2))) - 1
            cells = _cells(book, sheet, row, index, namespace)
            sheet.add(index, cells, hidden=_is_set(row, "hidden") or row.get("ht") == "0")
        data.clear()
        if count > MOST_ROWS:
            sheet.row_count = count
            return sheet.grid()
    parser.close()
    for columns in top.iterfind("*/{*}cols/{*}col"):
        if _is_set(columns, "hidden") or columns.get("width") == "0":
            last = min(int(columns.attrib["max"]), MOST_COLUMNS)
            sheet.hidden_columns.update(range(int(columns.attrib["min"]) - 1, last))
    return sheet.grid()


def _cells(book: _Book, sheet: GridBuilder, row: Element, index: int, namespace: str) -> list[object]:
    cells: list[object] = []
    value_tag = namespace + "v"
    column = 0
    for cell in row:
        reference = cell.get("r")
        column = _column_number(reference.rstrip("0123456789")) if reference else column + 1
        kind = cell.get("t", "n")
        text = cell.findtext(value_tag)
        value: object
        if kind == "inlineStr" and (string := cell.find(namespace + "is")) is not None:
            value = _text(string)
        elif not text:
            # A formula's result may be empty text.
            if len(cell) and (kind != "str" or text is None) and cell.find(namespace + "f") is not None:
                sheet.uncalculated.append((index, column - 1))
            continue
        elif text == "0" and book.is_uncalculated and cell.find(namespace + "f") is not None:
            sheet.uncalculated.append((index, column - 1))
            continue
        elif kind == "s":
            value = book.strings[int(text)]
        elif kind != "n":
            value = _other(kind, text)
        elif shown_as := book.formats.get(cell.get("s")):
            value = sheet.number(float(text), shown_as, book.from_1904)
        else:
            value = int(text) if text.isdigit() else plain(float(text))
        if column == len(cells) + 1:
            cells.append(value)
        else:
            cells += [None] * (column - len(cells))
            cells[column - 1] = value
    return cells


def _other(kind: str, text: str) -> object:
    """A truth value, a date that is spelt out, an error such as #N/A, or the text that a formula gave."""
    if kind == "b":
        return text in ("1", "true")
    if kind == "d":
        moment = from_ISO8601(text)
        return datetime.combine(moment, time()) if type(moment) is date else moment
    return text
