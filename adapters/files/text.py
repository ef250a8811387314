"""The one place where a file becomes text, however an editor saved it."""

import codecs
import io
import logging
import math
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from schemas.decoding import encoding_of
from schemas.errors import InputError, over_limit
from schemas.limits import LARGEST_FILE_BYTES

log = logging.getLogger(__name__)

# Western text has no runs of accented letters, as other scripts have, and no letters spelt as in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]")


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Puts `place` in front of any input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """A file that can be read more than once, even if it is a pipe. `-` is standard input."""
    with ExitStack() as stack:
        try:
            raw: BinaryIO = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        if not raw.seekable():
            spool = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(raw, spool)
            raw = spool
        raw.seek(0)
        yield raw


@contextmanager
def open_text(path: Path, encoding: str | None = None, content: bytes | None = None) -> Iterator[TextIO]:
    """Opens a file as text with plain line ends. `content` is its bytes, where they have been read already."""
    with open_bytes(path) if content is None else io.BytesIO(content) as raw:
        guessing = encoding is None
        encoding = encoding or encoding_of(raw.read(4))
        raw.seek(0)
        if line := _first_bad_line(raw, encoding):
            if encoding != "utf-8" or not guessing:
                raise InputError(f"line {line}: not valid {encoding.removesuffix('-sig').upper()}")
            raw.seek(0)
            if any(_NOT_WESTERN.search(chunk) for chunk in iter(lambda: raw.read(1 << 20), b"")):
                raise InputError(
                    f"line {line}: not valid UTF-8, and the file does not look like Windows-1252 either; "
                    "save it as UTF-8, or name a spreadsheet's code page with --encoding"
                )
            log.warning("%s: line %d is not UTF-8, so the file is read as Windows-1252; check its names", path, line)
            encoding = "cp1252"
        raw.seek(0)
        # All that is left to replace is a character cut in two by the end of the file.
        yield io.TextIOWrapper(raw, encoding, errors="replace")


def read_text(path: Path, encoding: str | None = None, content: bytes | None = None) -> str:
    with open_text(path, encoding, content) as file:
        text = file.read(LARGEST_FILE_BYTES + 1)
        if len(text) > LARGEST_FILE_BYTES:
            mebibytes = math.ceil(file.buffer.seek(0, io.SEEK_END) / (1 << 20))
            raise InputError(over_limit(mebibytes, "MiB", LARGEST_FILE_BYTES >> 20) + " MiB")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _first_bad_line(raw: BinaryIO, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    while chunk := raw.read(1 << 20):
        try:
            line += decoder.decode(chunk).count("\n")
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].count(b"\n")
    return None
