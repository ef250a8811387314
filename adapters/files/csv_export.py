"""Rows as CSV that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

# A spreadsheet would run text that begins so. An apostrophe in front makes it text again.
_FORMULA = re.compile("\\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r\n]")


def csv_lines(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> Iterator[bytes]:
    """UTF-8 with a byte-order mark, which is what makes Excel read it as that. All text is in quotes."""

    def line(values: Iterable[object]) -> bytes:
        buffer = io.StringIO()
        safe = [f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value for value in values]
        csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerow(safe)
        return buffer.getvalue().encode()

    yield b"\xef\xbb\xbf" + ",".join(columns).encode() + b"\r\n"
    for row in rows:
        yield line(row.get(column, "") for column in columns)
