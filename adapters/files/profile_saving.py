"""Writes a profile into the plant file, and leaves the rest of it as its owner wrote it."""

import codecs
import os
import shutil
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

import tomlkit
from tomlkit.items import Item

from adapters.files.text import naming, read_text
from dispatcher.registry import SETTINGS
from schemas.decoding import encoding_of
from schemas.errors import InputError
from schemas.plant import Plant
from schemas.profiles import Profile

_LONGEST_LINE = 100
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def save_profile(path: Path, name: str, profile: Profile) -> None:
    """Adds the profile, or changes the one of that name. If anything goes wrong, the file stays as it was."""
    settings = profile.model_dump(exclude_defaults=True)
    with naming(path):
        if not path.is_file():
            raise InputError("is no file, so a profile cannot be saved in it")
        content = path.read_bytes()
        before = read_text(path, content=content)
        after = _with_profile(before, name, settings)
        expected = tomllib.loads(before)
        expected.setdefault("profiles", {})[name] = settings
        try:
            if tomllib.loads(after) != expected:
                raise ValueError("its layout is one that cannot be edited safely")
            Plant.parse(expected, SETTINGS)
            _replace(path.resolve(), _encoded_like(content, after))
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            by_hand = profile_table(name, profile)
            raise InputError(f"the profile cannot be saved: {cause}. Add it by hand:\n\n{by_hand}") from None


def profile_table(name: str, profile: Profile) -> str:
    """As it stands in a plant file."""
    return _with_profile("", name, profile.model_dump(exclude_defaults=True))


def _with_profile(text: str, name: str, settings: dict[str, object]) -> str:
    document = tomlkit.parse(text)
    if name not in document.get("profiles", {}):
        table = tomlkit.table()
        table.update({key: _item(value) for key, value in settings.items()})
        addition = tomlkit.dumps({"profiles": {name: table}})
        return f"{text.rstrip()}\n\n{addition}".lstrip("\n") if text else addition
    table = document["profiles"][name]
    for key in table.keys() - settings.keys():
        del table[key]
    for key, value in settings.items():
        if table.get(key) != value:
            table[key] = _item(value)
    return tomlkit.dumps(document)


def _item(value: object) -> Item:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(value)
        return array.multiline(len(array.as_string()) > _LONGEST_LINE)
    return tomlkit.string(str(value))


def _encoded_like(content: bytes, text: str) -> bytes:
    """With the byte-order mark, the encoding and the line ends that `content` has."""
    mark = next((mark for mark in _MARKED_ENCODINGS if content.startswith(mark)), b"")
    encoding = _MARKED_ENCODINGS.get(mark) or encoding_of(content[:4]).removesuffix("-sig")
    try:
        original = content.decode(encoding)
    except UnicodeDecodeError:
        encoding = "cp1252"
        original = content.decode(encoding)
    return mark + (text.replace("\n", "\r\n") if "\r\n" in original else text).encode(encoding)


def _replace(path: Path, content: bytes) -> None:
    """In one step, so that a daemon that reloads never sees half a file."""
    with path.open("ab"):
        pass  # A file that is read-only is not to be replaced either.
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        owner = path.stat()
        for user, group in ((-1, owner.st_gid), (owner.st_uid, -1)):
            with suppress(PermissionError):
                os.chown(draft, user, group)
        shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
