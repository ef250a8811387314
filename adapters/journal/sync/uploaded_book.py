"""Reads an uploaded export in a process of its own, at a low priority.

Reading a large workbook holds the interpreter for seconds, which the daemon's cells cannot spare.
"""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from adapters.files.plant_file import PlantFile
from adapters.files.reading import profiles
from adapters.files.reading.reading import Reading, Refusal
from adapters.files.sheets import Grid, grids, grids_of
from adapters.files.text import naming
from adapters.journal.reading_process import NICENESS, environment, take_standard_output
from adapters.journal.sync.order_import import OrderBook, order_book
from schemas.errors import InputError
from schemas.profiles import Profile

log = logging.getLogger(__name__)

_LONGEST_SECONDS = 120


@dataclass(frozen=True)
class NamedFile:
    name: str
    content: bytes


@dataclass(frozen=True)
class ReadingRequest:
    file: PlantFile
    orders: NamedFile
    routings: NamedFile | None
    # The profiles to choose from, the one that is asked for, and the options that go before it.
    saved: Mapping[str, Profile]
    named: str | None
    given: Profile


@dataclass
class UploadedBook:
    # As far as it got. There is a book only if this has no faults.
    reading: Reading = field(default_factory=Reading)
    book: OrderBook | None = None
    choice: profiles.Choice = field(default_factory=profiles.Choice)
    # A profile that would read tomorrow's export in the same way.
    learnt: Profile | None = None


def read_apart(request: ReadingRequest) -> UploadedBook:
    """Only our own objects are pickled. The file's content is bytes inside one."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    try:
        reader = subprocess.run(
            command,
            input=pickle.dumps(request),
            capture_output=True,
            timeout=_LONGEST_SECONDS,
            check=True,
            env=environment(),
        )
    except subprocess.TimeoutExpired:
        return refused(f"{request.orders.name}: not read within {_LONGEST_SECONDS} s; use dispatcher import-orders")
    except (OSError, subprocess.CalledProcessError) as error:
        log.error("reading the upload %r failed: %s %r", request.orders.name, error, getattr(error, "stderr", ""))
        return refused(f"{request.orders.name}: the reading broke off; the daemon's log has the cause")
    result: UploadedBook = pickle.loads(reader.stdout)
    return result


def refused(fault: str) -> UploadedBook:
    return UploadedBook(Reading(faults=[fault]))


def serve() -> None:
    """The reading process."""
    os.nice(NICENESS)
    # Libraries that read workbooks print their complaints.
    answer = take_standard_output()
    remarks = _Remarks()
    logging.getLogger().addHandler(remarks)
    result = UploadedBook()
    try:
        _read(pickle.load(sys.stdin.buffer), result)
    except Refusal as refusal:
        result.reading = refusal.reading
    except InputError as error:
        result.reading.faults.append(str(error))
    result.reading.notes += remarks.texts
    with answer:
        pickle.dump(result, answer)


class _Remarks(logging.Handler):
    """Keeps the warnings that a command would print."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.texts[record.getMessage()] = None


def _read(request: ReadingRequest, result: UploadedBook) -> None:
    given = request.given

    @cache
    def opened(file: NamedFile, encoding: str | None, sheet: str | None) -> Sequence[Grid]:
        return grids_of(file.content, encoding, sheet, name=file.name)

    def own_grids(saved: Profile) -> Sequence[Grid]:
        return opened(request.orders, given.encoding or saved.encoding, given.sheet or saved.sheet)

    with naming(request.orders.name):
        result.choice = choice = profiles.choose(request.saved, request.named, given.cell, own_grids)
        profile = profiles.overridden(request.saved.get(choice.name or "", Profile()), given)
        files = [(request.orders.name, own_grids(profile))]
    if request.routings is not None:
        with naming(request.routings.name):
            files.append((request.routings.name, opened(request.routings, profile.encoding, None)))
    elif profile.routings is not None:
        files.append(_stored_routings(request.file, profile.routings, profile.encoding))
    book = order_book(files, request.file.plant, given.cell, profiles.options_of(profile))
    if choice.name and given.decimal is None:
        profiles.require_same_mark(choice.name, book.account)
    result.reading = book.account
    result.learnt = profiles.learnt(profile, book.account, own_grids(profile))
    result.book = book


def _stored_routings(file: PlantFile, name: str, encoding: str | None) -> tuple[str, Sequence[Grid]]:
    """The second file that a profile names, on the daemon's machine."""
    path = file.resolve(name)
    with naming(path):
        return name, grids(path, encoding)
