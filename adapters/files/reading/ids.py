"""Names of orders, parts and machines, which spreadsheets like to take for numbers and dates."""

import re
import unicodedata
from datetime import date

from adapters.files.reading.column import Column, ReadColumn, read_cells
from adapters.files.sheets import Padded
from schemas.errors import shown
from schemas.limits import LONGEST_NAME

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")
# Both are ways to make a spreadsheet keep leading zeros.
_KEPT_AS_TEXT = re.compile(r"""^="(.*)"$|^'(?=[\d=+@-])(.*)""")
_ERROR = re.compile(r"#(N/A|NV|REF!|BEZUG!|VALUE!|WERT!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|##+)")
# A spreadsheet keeps fifteen digits of a number.
_FIRST_ROUNDED = 10**15
_IN_TOPICS = {"/": "-", "+": "&", "#": "No.", "$": "S"}
# Leaves room for the number that tells two machines apart.
_LONGEST_LEVEL = LONGEST_NAME - 20


def read_ids(column: Column) -> ReadColumn:
    """Each value is text."""
    return read_cells(column, lambda cell, _: to_id(cell))


def read_lists(column: Column) -> ReadColumn:
    """Each value is a list of texts, which equal cells share."""

    def read(cell: object, _: object) -> list[str]:
        if not isinstance(cell, str):
            return [to_id(cell)]
        return [to_id(word.strip()) for word in re.split("[,;\n]", cell) if word.strip()]

    return read_cells(column, read)


def to_id(cell: object) -> str:
    if isinstance(cell, Padded):
        return cell.text
    if isinstance(cell, date):
        raise ValueError(f"the spreadsheet has turned it into a date ({cell}); format the column as text")
    if isinstance(cell, float) and cell.is_integer():
        if cell >= _FIRST_ROUNDED:
            raise ValueError(f"the spreadsheet has rounded it to {cell:.0f}; format the column as text")
        return str(int(cell))
    if not isinstance(cell, str):
        return str(cell)
    if "\ufffd" in cell:
        raise ValueError(f"{shown(cell)} has a letter that cannot be read; give the file's --encoding")
    if _ROUNDED.fullmatch(cell):
        raise ValueError(f"the spreadsheet has rounded it to {cell}; format the column as text")
    if _ERROR.fullmatch(cell):
        raise ValueError(f"the spreadsheet shows the error {cell} in place of a name")
    return unicodedata.normalize("NFC", _KEPT_AS_TEXT.sub(r"\1\2", cell) if cell.startswith(("=", "'")) else cell)


def to_topic_level(text: str) -> str:
    """The nearest name that a machine or a firm can have, since it becomes one level of a topic."""
    words = "".join(each if each.isprintable() else " " for each in text).split()
    name = re.sub(r"[/+#]|^\$", lambda sign: _IN_TOPICS[sign[0]], " ".join(words))
    return name[:_LONGEST_LEVEL].strip() or "unnamed"
