import io
import quopri
import re
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from adapters.files.sheet_formats import grid as limits
from adapters.files.sheet_formats import xlsx
from adapters.files.sheets import Padded, grids, grids_of
from schemas.errors import InputError

DUE = datetime.fromisoformat("2026-03-16 14:30")


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_xlsx(value, code="General"):
    book = openpyxl.Workbook()
    book.active.append([value])
    book.active["A1"].number_format = code
    return saved(book)


def as_xls(value, code="General"):
    book = xlwt.Workbook()
    book.add_sheet("Orders").write(0, 0, value, xlwt.easyxf(num_format_str=code))
    return saved(book)


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def with_sheet(change):
    source = zipfile.ZipFile(io.BytesIO(as_xlsx("Order")))
    parts = {name: source.read(name).decode() for name in source.namelist()}
    return packed(parts | {"xl/worksheets/sheet1.xml": change(parts["xl/worksheets/sheet1.xml"])})


def with_rows(rows):
    return with_sheet(lambda xml: xml.replace("</sheetData>", f"{rows}</sheetData>"))


def ods_xml(tables):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?><office:document {names}><office:automatic-styles>
        <style:style style:name="off"><style:table-properties table:display="false"/></style:style>
        </office:automatic-styles><office:body>{tables}</office:body></office:document>"""


def ods_cell(kind, value, text):
    name = "value" if kind == "float" else f"{kind}-value"
    return (
        f'<table:table-cell office:value-type="{kind}" office:{name}="{value}">'
        f"<text:p>{text}</text:p></table:table-cell>"
    )


def seen(cell):
    return (int(cell), cell.text) if isinstance(cell, Padded) else cell


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
@pytest.mark.parametrize(
    ("value", "code", "expected"),
    [
        (17, '"WO-"0000', (17, "WO-0017")),
        (123456, '"WO-"0000', (123456, "WO-123456")),
        (17, r"\S\O\ 0", (17, "SO 17")),
        (17, '"R"0000', (17, "R0017")),
        (17, '"A"General', (17, "A17")),
        (2617, "000-000", (2617, "002-617")),
        (17, '0000"-A"', (17, "0017-A")),
        (7, "000", (7, "007")),
        (1200, "#,##0", 1200),
        (1200, '"$"0', 1200),
        (12.5, "#,##0.00\\ [$€-407];[Red]-0.00", 12.5),
        (12.5, '0.00 "zł"', 12.5),
        (12.5, '_("$"* #,##0.00_);_("$"* (#,##0.00)', 12.5),
        (500, '0 "pcs"', 500),
        (0.25, "0%", 0.25),
        (2.5, '0.0 "h"', "2.5 h"),
        (1.125, '0.0"h"', "1.1250 h"),
        (5, '00 "min"', "5 min"),
        (3, '0 "Tage"', "3 Tage"),
        (60, '0 "€/h"', "60 €/h"),
        (0.0625, "h:mm", time(1, 30)),
        (1.25, "h:mm", timedelta(hours=30)),
        (0.0625, "[h]:mm", timedelta(minutes=90)),
        (1 / 960, "mm:ss.0", time(0, 1, 30)),
        (DUE, "[$-407]dd.mm.yyyy;@", DUE),
        (DUE, "h:mm AM/PM", DUE),
    ],
)
def test_a_number_keeps_what_its_format_means(write, value, code, expected):
    cell = seen(grids_of(write(value, code))[0].rows[0][0])
    assert (cell, type(cell)) == (expected, type(expected))


def test_xlsx():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    sheet = book.active
    for row in (["Week 10"], [], ["A", DUE, "#N/A"], ["B", "=1+1", True, 5]):
        sheet.append(row)
    sheet["D4"].number_format = '0 "kg"'
    sheet.merge_cells("A1:C1")
    sheet.row_dimensions[4].hidden = True
    sheet.column_dimensions.group("B", "C", hidden=True)
    book.create_sheet("Old").sheet_state = "hidden"
    [grid] = grids_of(saved(book))
    assert grid.rows == [["Week 10"], [], ["A", DUE, "#N/A"], ["B", None, True, 5]]
    assert (grid.name, grid.hidden_rows, grid.hidden_columns) == ("Sheet", {3}, {1, 2})
    assert re.search(r"hidden sheet 'Old'.*without their values.*\(B4\).*'kg'", " ".join(grid.remarks))
    assert grids_of(saved(book), sheet="Old")[0].name == "Old"
    with pytest.raises(InputError, match="--sheet: unknown sheet"):
        grids_of(saved(book), sheet="New")


def test_xlsx_with_prefixes_inline_text_and_no_references():
    row = '<row><c/><c t="inlineStr"><is><r><t>S</t></r><r><t>äge</t></r><rPh><t>x</t></rPh></is></c></row>'

    def change(xml):
        xml = xml.replace("</sheetData>", f"{row * 2000}</sheetData>")
        return re.sub("<(/?)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")

    assert grids_of(with_sheet(change))[0].rows == [["Order"], *[[None, "Säge"]] * 2000]


def test_xlsx_with_shared_strings_and_a_zero_in_place_of_a_result():
    row = '<row><c t="s"><v>1</v></c><c t="s"><v>0</v></c><c><f>2*3</f><v>0</v></c><c><v>0</v></c></row>'
    source = zipfile.ZipFile(io.BytesIO(with_rows(row)))
    parts = {name: source.read(name).decode() for name in source.namelist()}
    link = '<Relationship Id="words" Type="a/sharedStrings" Target="words.xml"/></Relationships>'
    parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace("</Relationships>", link)
    parts["xl/words.xml"] = '<sst xmlns="a"><si><t>a_x000A_b</t></si><si><r><t>c</t></r><r><t>d</t></r></si></sst>'
    [grid] = grids_of(packed(parts))
    assert grid.rows[1] == ["cd", "a\nb", None, 0]
    assert "(C2)" in grid.remarks[0]


def test_empty_rows_keep_their_numbers_and_count_towards_no_limit(monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 2)
    monkeypatch.setattr(xlsx, "MOST_ROWS", 2)
    empty = "".join(f'<row r="{row}"><c r="A{row}" s="0"/></row>' for row in range(2, 9000))
    last = '<row r="9000"><c r="A9000"><v>5</v></c></row>'
    assert grids_of(with_rows(empty + last))[0].rows == [["Order"], *[[]] * 8998, [5]]
    assert grids_of(b"a,b\n,\n\n1,2\n" + b",\n" * 9000)[0].rows == [["a", "b"], [], [], ["1", "2"]]
    for content in (with_rows("<row><c><v>5</v></c></row>" * 8999), b"a,b\n" * 9000):
        with pytest.raises(InputError, match="has 9000 rows that are not empty; the limit is 2"):
            grids_of(content)


def test_xls(tmp_path):
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("Orders")
    sheet.write_merge(0, 0, 0, 2, "Säge")
    sheet.write(2, 0, DUE, xlwt.easyxf(num_format_str="d.m.yy"))
    sheet.row(2).set_cell_error(1, "#N/A!")
    sheet.row(2).hidden = sheet.col(1).hidden = True
    book.add_sheet("Old").visibility = 1
    (tmp_path / "orders.csv").write_bytes(saved(book))
    [grid] = grids(tmp_path / "orders.csv")
    assert grid.rows == [["Säge"], [], [DUE, "#N/A"]]
    assert (grid.name, grid.hidden_rows, grid.hidden_columns) == ("Orders", {2}, {1})
    assert "hidden sheet 'Old'" in grid.remarks[0]


@pytest.mark.parametrize("write", [str.encode, lambda xml: packed({"content.xml": xml})])
def test_ods(write):
    numbers = [(17, "WO-0017"), (17, "WO26-017"), (2.5, "2,5 h"), (1200, "1.200"), (3, "3 Tage"), (30, "30 Tage")]
    xml = ods_xml(f"""<table:table table:name="Orders">
        <table:table-column table:number-columns-repeated="2"/><table:table-column table:visibility="collapse"/>
        <table:table-row>{"".join(ods_cell("float", *number) for number in numbers)}</table:table-row>
        <table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>
        <table:table-row table:visibility="filter">
          <table:table-cell><office:annotation><text:p>no</text:p></office:annotation>
            <text:p>a<text:s/><text:span>b</text:span></text:p></table:table-cell>
          <table:table-cell table:formula="of:=1"/>
          {ods_cell("date", "2026-03-16T14:30:00", "16.03.")}{ods_cell("time", "PT30H00M00S", "30:00")}
          {ods_cell("float", 0, "#DIV/0!")}</table:table-row>
        <table:table-row table:number-rows-repeated="1048000">
          <table:table-cell table:number-columns-repeated="16384"/></table:table-row>
        </table:table><table:table table:name="Old" table:style-name="off"/>""")
    [grid] = grids_of(write(xml))
    assert list(map(seen, grid.rows[0])) == [(17, "WO-0017"), (17, "WO26-017"), "2.5 h", 1200, "3 Tage", "30 Tage"]
    assert grid.rows[1:] == [[], [], ["a b", None, DUE, timedelta(hours=30), "#DIV/0!"]]
    assert (grid.name, grid.hidden_rows, grid.hidden_columns) == ("Orders", {3}, {2})
    assert re.search("hidden sheet 'Old'.*B4", " ".join(grid.remarks))


def test_ods_cells_that_are_alike():
    five = ods_cell("float", 5, "5")
    twice = five.replace(" ", ' table:number-columns-repeated="2" ', 1)
    row = f"<table:table-row>{five}{twice}<table:table-cell/>{five}{five}</table:table-row>"
    assert grids_of(ods_xml(f"<table:table>{row * 2}</table:table>").encode())[0].rows == [[5, 5, 5, None, 5, 5]] * 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1250"])
def test_excel_2003_xml(encoding):
    names = "urn:schemas-microsoft-com:office:spreadsheet"
    xml = f"""<?xml version="1.0" encoding="{encoding}"?><Workbook xmlns="{names}" xmlns:ss="{names}"><Styles>
        <Style ss:ID="id"><NumberFormat ss:Format="000"/></Style>
        <Style ss:ID="span"><NumberFormat ss:Format="[h]:mm"/></Style></Styles>
        <Worksheet ss:Name="Orders"><Table><Column ss:Index="2" ss:Hidden="1"/>
        <Row><Cell ss:MergeAcross="1"><Data ss:Type="String">Piła</Data></Cell>
          <Cell ss:StyleID="id"><Data ss:Type="Number">7</Data></Cell></Row>
        <Row ss:Index="3" ss:Hidden="1"><Cell ss:Index="2"><Data ss:Type="DateTime">2026-03-16T14:30:00.000</Data>
          </Cell><Cell ss:StyleID="span"><Data ss:Type="DateTime">1900-01-01T06:00:00.000</Data></Cell></Row>
        </Table></Worksheet></Workbook>"""
    [grid] = grids_of(xml.encode(encoding))
    assert grid.rows == [["Piła", None, 7], [], [None, DUE, timedelta(hours=30)]]
    assert (grid.rows[0][2].text, grid.name, grid.hidden_rows, grid.hidden_columns) == ("007", "Orders", {2}, {1})


PAGE = """<html><meta charset="windows-1250"><style>td.off, .gone {display: none}</style><table><tr><td>
    <table><caption>Open</caption><tr><th colspan=2>Piła&nbsp;&amp;<br>Co<th class=off>Key
    <tr><td rowspan=2>A<td><span hidden>0</span>1<td class=off>k
    <tr style="DISPLAY:none"><td>&nbsp;<td class=off>l</table></td></tr></table>
    <table><tr><th>Order<th>Due</table><table><tr><td>B<td>2</table></html>""".encode("cp1250")
ARCHIVE = b"MIME-Version: 1.0\nContent-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n"


@pytest.mark.parametrize("content", [PAGE, ARCHIVE + quopri.encodestring(PAGE)], ids=["html", "mhtml"])
def test_a_web_page(content):
    first, second = grids_of(content)
    assert first.rows == [["Piła & Co", None, "Key"], ["A", "1", "k"], [None, None, "l"]]
    assert (first.name, first.hidden_rows, first.hidden_columns, first.fault) == ("Open", {2}, {2}, None)
    assert (second.rows, second.fault) == ([["Order", "Due"], ["B", "2"]], None)


def test_a_web_page_that_is_cut_off():
    assert "cut off" in grids_of(b"<table><tr><td>A</td><td>12</td></tr><tr><td>B</td><td>1")[0].fault


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_xlsx(1)[:900], "xlsx workbook; it is damaged"),
        (with_sheet(lambda xml: xml[: xml.index("</sheetData>")]), "xlsx workbook; it is damaged"),
        (as_xls(1)[:900], "xls workbook; it is damaged"),
        (packed({"content.xml": ods_xml("")[:-30]}), "it is damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (packed({"META-INF/manifest.xml": "<manifest:encryption-data/>"}), "password"),
        (packed({"orders.csv": "a,b"}), "zip archive"),
        (b"<html><body>Please sign in</body></html>", "web page without a table"),
        (packed({"content.xml": ods_xml("")}), "has no sheet"),
        (b"%PDF-1.7", "PDF"),
    ],
    ids=range(10),
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message):
        grids_of(content)


def test_only_likely_separators_are_tried_and_an_assumed_encoding_is_named():
    [grid] = grids_of(("Orders, week 10\n" + "Säge\t5\n" * 600).encode("cp1252"))
    assert (grid.separator, grid.rows[1]) == ("\t", ["Säge", "5"])
    assert "Windows-1252" in grid.remarks[0]


@pytest.mark.parametrize(
    ("written", "read"),
    [('Pipe 3/4"', 'Pipe 3/4"'), ('"3/4" pipe"', '3/4 pipe"'), ('"Big" pipe', "Big pipe"), ('"a\nb, c"', "a\nb, c")],
)
def test_a_stray_quote_reads_as_in_excel(written, read):
    [grid] = grids_of(f"order,text,qty\nA,{written},5\nB,x,6\n".encode())
    assert (grid.rows[1:], grid.fault) == ([["A", read, "5"], ["B", "x", "6"]], None)


@pytest.mark.parametrize("rows", ['A,"3/4"",5\nB,x,6', 'A,"big,5\nB,3/4",6', 'A,"big,5\nB,"x",6', 'A,x,"5'])
def test_a_quote_that_would_swallow_rows_is_a_fault(rows):
    assert grids_of(f"order,text,qty\n{rows}\n".encode())[0].fault.startswith("row 2: a quotation mark is out of place")


def test_a_list_framed_by_bars():
    [grid] = grids_of(b'List 1\n-------\n|Order|Text   |Qty|\n|-----------------|\n|17   |"a | b |  5|\n')
    assert (grid.rows[2], grid.rows[4]) == (["Order", "Text", "Qty"], ["17", '"a | b', "5"])


@pytest.mark.parametrize("ruler", ["", "-" * 50, "-------- ------------- ------ ----------------"])
def test_columns_of_fixed_width(ruler):
    report = f"""Open orders of the plant      Page 1
Order no Part name        Qty Due date
{ruler}
WO-00001 Top plate      1,200 2026-03-16 14:30
WO-00002                    5 2026-03-17 08:00
WO-00003 Long hinge        30
End of the report, printed on 16 March"""
    rows = grids_of(report.encode())[-1].rows
    assert [rows[1], *rows[3:]] == [
        ["Order no", "Part name", "Qty", "Due date"],
        ["WO-00001", "Top plate", "1,200", "2026-03-16 14:30"],
        ["WO-00002", "", "5", "2026-03-17 08:00"],
        ["WO-00003", "Long hinge", "30", ""],
        ["End of the report, printed on 16 March"],
    ]
