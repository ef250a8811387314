"""Excel workbooks from before 2007."""

import io

import xlrd

from adapters.files.sheet_formats.grid import Grid, GridBuilder, choose_sheets, remarked
from adapters.files.sheet_formats.number_formats import NumberFormat, number_format
from adapters.files.sheet_formats.xlsx import BUILT_IN_FORMATS
from schemas.errors import InputError

PROTECTED = "is protected by a password; save a copy without one"


def xls_grids(content: bytes, encoding: str | None, wanted: str | None) -> list[Grid]:
    # An xlsx workbook with a password is wrapped in the old container.
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(PROTECTED)
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            encoding_override=encoding,
            logfile=io.StringIO(),
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(PROTECTED) from None
        raise
    codes = BUILT_IN_FORMATS | {key: each.format_str for key, each in book.format_map.items() if each.format_str}
    formats = [number_format(codes.get(style.format_key, "")) for style in book.xf_list]
    sheets = book.sheets()
    chosen, remarks = choose_sheets([(sheet.name, sheet.visibility != 0) for sheet in sheets], wanted)
    if book.biff_version < 80 and book.codepage is None and encoding is None:
        remarks.append("the file names no code page, so it is read as Latin-1; --encoding gives another")
    return remarked([_sheet(sheets[index], formats, bool(book.datemode)) for index in chosen], remarks)


def _sheet(source: xlrd.sheet.Sheet, formats: list[NumberFormat], from_1904: bool) -> Grid:
    sheet = GridBuilder(source.name)
    sheet.hidden_columns = {index for index, column in source.colinfo_map.items() if column.hidden or not column.width}
    for index in range(source.nrows):
        cells: list[object] = []
        for cell in source.row(index):
            if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                cells.append(sheet.number(float(cell.value), formats[cell.xf_index], from_1904))
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                cells.append(xlrd.error_text_from_code.get(cell.value, "#N/A"))
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                cells.append(bool(cell.value))
            else:
                cells.append(cell.value or None)
        row = source.rowinfo_map.get(index)
        sheet.add(index, cells, hidden=bool(row and row.hidden))
    return sheet.grid()
