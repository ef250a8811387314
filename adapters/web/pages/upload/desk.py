"""Uploads that wait for a planner's word, and what confirming one does."""

import secrets
import threading
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from adapters.daemon.local_sync import LocalSync
from adapters.daemon.service import Daemon
from adapters.files.profile_saving import save_profile
from adapters.journal.sync.order_batch import Receipt, batch_of_difference
from adapters.journal.sync.order_difference import Difference
from adapters.journal.sync.order_sources import source_of_file
from adapters.journal.sync.order_sync import Sync, SyncRules, exports_of
from adapters.journal.sync.uploaded_book import NamedFile, ReadingRequest, UploadedBook, read_apart, refused
from adapters.web.pages.upload.choices import NO_PROFILE, Choices
from schemas.decoding import encode_json
from schemas.errors import InputError
from schemas.profiles import Profile

_MOST_KEPT = 8
_WAIT_SECONDS = 30.0


class Outdated(InputError):
    """What a confirmation would do is no longer what the planner saw."""


@dataclass
class Upload:
    """One reading of a file. Other options make another upload, so a page never confirms a reading that it hid."""

    cell: str
    orders: NamedFile
    routings: NamedFile | None
    choices: Choices
    result: UploadedBook
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    # Once it is confirmed: the cell's answers, and why its profile could not be saved.
    receipt: Receipt | None = None
    saving_fault: str | None = None


def digest_of(difference: Difference) -> str:
    """Equal for two differences that would send the same events, and overwrite the same values."""
    overwritten = [[change.old for change in changes] for changes in difference.changed.values()]
    events = [list(event) for event in batch_of_difference("", difference).events]
    return sha256(encode_json([events, overwritten]).encode()).hexdigest()


class UploadDesk:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._sync = LocalSync(daemon, _WAIT_SECONDS)
        self._uploads: OrderedDict[str, Upload] = OrderedDict()
        self._reading = threading.Lock()
        self._confirming = threading.Lock()

    def profiles(self) -> dict[str, Profile]:
        """As the plant file has them now, since one may have been saved after the daemon read it."""
        with suppress(InputError):
            return self._daemon.file.read_again().plant.profiles
        return self._daemon.plant.profiles

    def find(self, cell: str, upload_id: str) -> Upload | None:
        upload = self._uploads.get(upload_id)
        return upload if upload and upload.cell == cell else None

    def read(self, cell: str, orders: NamedFile, routings: NamedFile | None, choices: Choices) -> Upload:
        with self._reading:
            try:
                result = read_apart(self._request(cell, orders, routings, choices))
            except InputError as error:
                result = refused(str(error))
            upload = Upload(cell, orders, routings, choices, result)
            self._uploads[upload.id] = upload
            if len(self._uploads) > _MOST_KEPT:
                self._uploads.popitem(last=False)
        return upload

    def preview(self, upload: Upload, *, cancel_many: bool) -> Sync:
        choices, book = upload.choices, upload.result.book
        if book is None:
            raise InputError("the file has faults, so nothing was sent")
        named = choices["source"] or choices["save_as"] or upload.result.choice.name
        source = named or source_of_file(Path(upload.orders.name))
        exports = exports_of(book, source, [upload.cell], partial=bool(choices["partial"]))
        rules = SyncRules(adopt=bool(choices["adopt"]), cancel_many=cancel_many, source_is_guessed=not named)
        return self._sync.preview(exports, rules)

    def confirm(self, upload: Upload, seen: str, *, cancel_many: bool, acted_by: str) -> None:
        """`seen` is the digest of the difference that the planner has agreed to. A second call does nothing."""
        with self._confirming:
            if upload.receipt is not None:
                return
            sync = self.preview(upload, cancel_many=cancel_many)
            if digest_of(sync.differences[upload.cell]) != seen:
                raise Outdated("The orders have changed since you looked, so nothing was sent. Check it again")
            upload.receipt = self._sync.apply(sync, acted_by).get(upload.cell, Receipt())
            self._save_profile(upload)

    def _request(self, cell: str, orders: NamedFile, routings: NamedFile | None, choices: Choices) -> ReadingRequest:
        choices.name("source", "Source (--source)")
        save_as = choices.name("save_as", "Save as profile (--save-profile)")
        saved = {} if choices["profile"] == NO_PROFILE else self.profiles()
        named = None if choices["profile"] == NO_PROFILE else choices["profile"] or None
        if named is None and save_as in saved:
            named = save_as
        given = choices.as_profile(cell)
        return ReadingRequest(self._daemon.file, orders, routings, saved=saved, named=named, given=given)

    def _save_profile(self, upload: Upload) -> None:
        if upload.choices["save_as"] and upload.result.learnt:
            try:
                save_profile(self._daemon.file.path, upload.choices["save_as"], upload.result.learnt)
            except InputError as error:
                upload.saving_fault = str(error)
