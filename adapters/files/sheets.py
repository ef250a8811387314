"""Files as grids of cells. Content tells a file's kind, since exports are often named xls whatever they are."""

import codecs
import email
import gc
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zipfile import ZipFile

from adapters.files.sheet_formats.delimited import delimited_grids
from adapters.files.sheet_formats.fixed_width import fixed_width_grids
from adapters.files.sheet_formats.grid import LARGEST_UNPACKED_BYTES, Grid, remarked
from adapters.files.sheet_formats.number_formats import Padded
from adapters.files.text import open_bytes, read_text
from schemas.decoding import encoding_of
from schemas.errors import InputError
from schemas.limits import LARGEST_FILE_BYTES

__all__ = ["Grid", "Padded", "collector_paused", "grids", "grids_of"]

# The container of Excel 5 to 2003, and the bare records of earlier versions and of some report writers.
_OLD_EXCEL = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
_NO_TABLES = {b"%PDF-": "a PDF document", b"\x1f\x8b": "a gzip archive", b"\x89PNG": "a picture"}
_HEAD = 8192
_DECLARED_ENCODING = re.compile(rb"""(?i)<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*["']?([-\w]+)""")
_WEB_PAGE = re.compile(r"(?i)<(!doctype html|html|head|body|meta|style|table|div)\b")


def grids(path: Path, encoding: str | None = None, sheet: str | None = None) -> list[Grid]:
    """For a workbook, each sheet; for text, each likely separator. The one with the best header is the one meant."""
    with open_bytes(path) as file:
        return grids_of(file.read(LARGEST_FILE_BYTES + 1), encoding, sheet, name=str(path))


def grids_of(
    content: bytes, encoding: str | None = None, sheet: str | None = None, *, name: str = "the file"
) -> list[Grid]:
    """As `grids`, for a file that has no path. `name` is what the log calls it."""
    if len(content) > LARGEST_FILE_BYTES:
        raise InputError(f"larger than the limit of {LARGEST_FILE_BYTES >> 20} MiB")
    for start, kind in _NO_TABLES.items():
        if content.startswith(start):
            raise InputError(f"is {kind}; export the orders as xlsx or CSV")
    with collector_paused():
        if content.startswith(b"PK\x03\x04"):
            found = _packed(content, sheet)
        elif content.startswith(_OLD_EXCEL):
            from adapters.files.sheet_formats.xls import xls_grids

            with _reading("an xls workbook"):
                found = xls_grids(content, encoding, sheet)
        else:
            text, remarks = _decoded(Path(name), content, encoding)
            found = remarked(_written(text, sheet), remarks)
    excess = next((grid.fault for grid in found if grid.too_large), None)
    if excess and all(grid.too_large or not grid.rows for grid in found):
        raise InputError(excess)
    return found


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows make no cycles, and the search for cycles among so many new lists would take a large part of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        # Damage shows as any error at all, in the libraries as in our readers.
        cause = str(error) or "a part is missing"
        raise InputError(f"cannot be read as {kind}; it is damaged or cut off ({cause})") from None


def _packed(content: bytes, sheet: str | None) -> list[Grid]:
    is_ods = b"opendocument" in content[:200]
    with _reading("an ods workbook" if is_ods else "an xlsx workbook"), ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if (size := sum(entry.file_size for entry in archive.infolist())) > LARGEST_UNPACKED_BYTES:
            raise InputError(f"has {size >> 20} MiB once unpacked; the limit is {LARGEST_UNPACKED_BYTES >> 20} MiB")
        manifest = archive.read("META-INF/manifest.xml") if "META-INF/manifest.xml" in names else b""
        if b"encryption-data" in manifest or any(entry.flag_bits & 1 for entry in archive.infolist()):
            raise InputError("is protected by a password; save a copy without one")
        if "content.xml" in names:
            from adapters.files.sheet_formats.ods import ods_grids

            with archive.open("content.xml") as xml:
                return ods_grids(xml, sheet)
        if "_rels/.rels" in names:
            from adapters.files.sheet_formats.xlsx import xlsx_grids

            return xlsx_grids(archive, sheet)
        raise InputError("is a zip archive, but no xlsx or ods workbook; unpack it, or export as xlsx or CSV")


def _decoded(name: Path, content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The file's text, and a remark if its encoding is assumed."""
    declared = None
    if re.match(rb"(?i)\s*MIME-Version:", content):
        content, declared = _unwrapped(content)
    if content[:_HEAD].lstrip().startswith(b"<") and (match := _DECLARED_ENCODING.search(content[:_HEAD])):
        declared = match[1].decode()
    # Pages often declare an encoding that they do not have, and nothing else passes for UTF-8 by chance.
    if encoding or encoding_of(content[:4]) != "utf-8" or _is_utf8(content):
        return read_text(name, encoding, content), []
    with suppress(LookupError):
        if declared and not (known := codecs.lookup(declared).name).startswith(("utf", "ascii")):
            return read_text(name, "cp1252" if known == "iso8859-1" else known, content), []
    return read_text(name, None, content), ["the file is not UTF-8, so it is read as Windows-1252; see --encoding"]


def _is_utf8(content: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return False
    return True


def _unwrapped(content: bytes) -> tuple[bytes, str | None]:
    """The pages with tables in a web archive (MHTML), and their encoding."""
    pages = [part for part in email.message_from_bytes(content.lstrip()).walk() if "html" in part.get_content_type()]
    bodies = [body for page in pages if isinstance(body := page.get_payload(decode=True), bytes)]
    tables = [re.sub(rb"(?i)</(html|body)>", b"", body) for body in bodies if b"<frameset" not in body]
    if not tables:
        raise InputError("is a mail or a web archive without a table")
    return b"".join(tables), pages[0].get_content_charset()


def _written(text: str, sheet: str | None) -> list[Grid]:
    head = text[:_HEAD].lstrip()
    if head.startswith("<"):
        if "opendocument:xmlns:office" in head:
            from adapters.files.sheet_formats.ods import ods_grids

            with _reading("an ods workbook"):
                return ods_grids(io.BytesIO(re.sub(r"^\s*<\?xml.*?\?>", "", text).encode()), sheet)
        if re.search(r"<(\w+:)?Workbook\b", head) and not re.search("(?i)<html", head):
            from adapters.files.sheet_formats.excel_xml import excel_xml_grids

            with _reading("an Excel 2003 XML workbook"):
                return excel_xml_grids(text, sheet)
        if _WEB_PAGE.search(head):
            from adapters.files.sheet_formats.web_page import web_page_grids

            with _reading("a web page"):
                return web_page_grids(text, sheet)
        if head.startswith("<?xml"):
            raise InputError("is XML, but no spreadsheet; export the orders as xlsx or CSV")
    found = delimited_grids(text)
    if aligned := fixed_width_grids(text):
        found = [grid for grid in found if any(len(row) > 1 for row in grid.rows)] + aligned
    return remarked(found, ["--sheet has no effect, since a text file has no sheets"] if sheet is not None else [])
