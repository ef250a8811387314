"""The source of an export that does not name one."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from schemas.imports import KnownOrder
from schemas.limits import LONGEST_NAME

_OF_A_FILE = "file:"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATES = (
    r"\d{6,}",
    r"\d{1,4}[-_. ]\d\d?[-_. ]\d{1,4}",
    r"20\d\d[-_. ]w?\d\d",
    rf"\d\d?[-_. ]?{_MONTH}[-_. ]?\d{{2,4}}",
)
# A date with any time after it, or the number that a browser gives a second download. A lone number stays.
_CHANGING = re.compile(rf"(?<!\d)(?:{'|'.join(_DATES)})(?:[-_. t:]?\d+)*z?|\(\d+\)")


def source_of_file(path: Path) -> str:
    """The same for `Orders 2026-03-02.csv` and `orders_20260303_0600.xlsx`."""
    words = re.findall(r"[^\W_]+", _CHANGING.sub(" ", path.stem.lower()))
    return (_OF_A_FILE + "-".join(words))[:LONGEST_NAME]


def continued_source(by_name: str, listed: Iterable[KnownOrder | None]) -> str:
    """A file under a new name continues the earlier file that at least half of its orders came from.

    `listed` is what the cells know of each order in it. A source that the user has named is never taken.
    """
    sources = [order.source if order else None for order in listed]
    files = Counter(source for source in sources if source and source.startswith(_OF_A_FILE))
    likeliest = max([by_name, *files], key=lambda source: files[source])
    return likeliest if 2 * files[likeliest] >= len(sources) else by_name
