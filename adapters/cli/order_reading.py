"""Reads an export for a command: picks its profile, shows the reading, and saves it if asked to."""

import os
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import click

from adapters.cli.console import printable, progress
from adapters.files.plant_file import PlantFile
from adapters.files.reading import profiles
from adapters.files.reading.describe import describe
from adapters.files.reading.problem import table_problem
from adapters.files.reading.reading import Reading, Refusal
from adapters.files.sheets import Grid, grids_of
from adapters.files.text import naming, open_bytes
from adapters.journal.sync.order_import import OrderBook, order_book
from schemas.base import to_name, validated
from schemas.errors import InputError
from schemas.limits import LARGEST_FILE_BYTES
from schemas.profiles import Profile

_OF_PROFILES = ("profile", "no_profile", "save_profile")


def read_and_show(file: Path, plant_file: PlantFile, cell: str | None, table: dict[str, Any]) -> OrderBook:
    """`table` has the values of the options for reading."""
    export = ExportFile(file, plant_file, cell, table)
    with export.being_read() as advance:
        book = order_book(export.files(), plant_file.plant, export.profile.cell, export.options, advance)
    lines = export.conclude(book.account)
    return replace(book, profile=export.profile_name, reading=lines)


def problem_shown(file: Path, plant_file: PlantFile | None, start: float, table: dict[str, Any]) -> dict[str, Any]:
    """The problem that an export makes for `solve`."""
    export = ExportFile(file, plant_file, None, table)
    # A problem has neither, so they are refused only if they are asked for and do not just come with a profile.
    options = replace(export.options, info=tuple(table["info"]), cells={})
    if table["cells"]:
        raise InputError("--cell-name: a problem has no cells; select its rows with --where")
    with export.being_read() as advance:
        problem, reading = table_problem(export.files(), options, start, advance)
    if export.options.info or export.options.cells:
        reading.notes.append("a problem has no info and no cells, so the profile's have no effect")
    export.conclude(reading)
    return problem


class ExportFile:
    """A file of orders, with the options that its profile and the command line give."""

    def __init__(self, path: Path, plant_file: PlantFile | None, cell: str | None, table: dict[str, Any]) -> None:
        self._path = path
        self._plant_file = plant_file
        self._save_as = _name_to_save_as(table, plant_file)
        # A pipe can be read only once, and profiles may differ in how they open it.
        self._content = cache(_content)
        self._grids = cache(self._opened)
        saved = plant_file.plant.profiles if plant_file and not table["no_profile"] else {}
        named = table["profile"] or (self._save_as if self._save_as in saved else None)
        if self._save_as and not named:
            saved = {}
        given = _given(table, cell)
        self._is_mark_given = given.decimal is not None
        with naming(path):
            self._choice = profiles.choose(saved, named, cell, lambda each: self._own(profiles.overridden(each, given)))
        self._saved = saved.get(self._choice.name or "", Profile())
        self.profile = profiles.overridden(self._saved, given)
        self.options = profiles.options_of(self.profile)
        self._routings: Path | None = table["routings"]
        if plant_file and self._routings is None and self.profile.routings:
            self._routings = plant_file.resolve(self.profile.routings)

    @property
    def profile_name(self) -> str | None:
        return self._save_as or self._choice.name

    def files(self) -> list[tuple[str, Sequence[Grid]]]:
        with naming(self._path):
            files = [(str(self._path), self._own(self.profile))]
        if self._routings is not None:
            with naming(self._routings):
                files.append((str(self._routings), self._grids(self._routings, self.profile.encoding, None)))
        return files

    @contextmanager
    def being_read(self) -> Iterator[Callable[[int, int], None]]:
        """Gives the function that moves the progress bar. Before a refusal, shows the reading as far as it got."""
        try:
            with progress("Reading") as advance:
                yield advance
        except Refusal as refusal:
            _show(self._lines(refusal.reading))
            raise
        except InputError:
            _show(self._lines(Reading()))
            raise

    def conclude(self, reading: Reading) -> list[str]:
        """Shows the reading and saves it. Returns its lines."""
        _show(lines := self._lines(reading))
        if self._choice.name and not self._is_mark_given:
            profiles.require_same_mark(self._choice.name, reading)
        if self._save_as and self._plant_file:
            self._save(self._save_as, self._plant_file, reading)
        return lines

    def learnt(self, profile: Profile, reading: Reading, folder: Path) -> Profile:
        """The profile with what the reading has shown, as a plant file in `folder` keeps it."""
        profile = profiles.learnt(profile, reading, self._own(profile))
        if self._routings is None:
            return profile
        relative = os.path.relpath(self._routings, folder.absolute())
        beside = not relative.startswith(os.pardir)
        return profile.model_copy(update={"routings": relative if beside else os.path.abspath(self._routings)})

    def _save(self, name: str, plant_file: PlantFile, reading: Reading) -> None:
        from adapters.files.profile_saving import save_profile

        save_profile(plant_file.path, name, self.learnt(self.profile, reading, plant_file.path.parent))
        _show([f"Saved as profile {name} in {plant_file.path}"])

    def _lines(self, reading: Reading) -> list[str]:
        lines = [self._choice.remark] if self._choice.remark else []
        if words := profiles.as_arguments(self._saved):
            lines.append(f"  It stands for {shlex.join(words)}")
        return [*lines, *describe(reading)]

    def _own(self, profile: Profile) -> Sequence[Grid]:
        return self._grids(self._path, profile.encoding, profile.sheet)

    def _opened(self, path: Path, encoding: str | None, sheet: str | None) -> Sequence[Grid]:
        return grids_of(self._content(path), encoding, sheet, name=str(path))


def _content(path: Path) -> bytes:
    with open_bytes(path) as file:
        return file.read(LARGEST_FILE_BYTES + 1)


def _given(table: dict[str, Any], cell: str | None) -> Profile:
    settings = {key: value for key, value in table.items() if value and key not in (*_OF_PROFILES, "routings")}
    return validated(Profile, settings | {"cell": cell})


def _name_to_save_as(table: dict[str, Any], plant_file: PlantFile | None) -> str | None:
    if table["profile"] is not None and table["no_profile"]:
        raise click.UsageError("give --profile or --no-profile, not both")
    if plant_file is None and (table["profile"], table["save_profile"]) != (None, None):
        raise click.UsageError("profiles are kept in the plant file, so name it with --config")
    try:
        return None if table["save_profile"] is None else to_name(table["save_profile"])
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--save-profile") from None


def _show(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)
