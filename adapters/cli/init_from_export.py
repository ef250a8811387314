"""Drafts a plant file from an export, proves it by reading the export with it, and says what it found."""

import time
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import tzlocal

from adapters.cli.console import printable
from adapters.cli.next_step import command_line
from adapters.cli.order_reading import ExportFile
from adapters.files.first_plant.plant_text import ASSUMED_LEAD_TIME, ASSUMED_SHIFTS, FirstPlant, plant_text
from adapters.files.first_plant.resources import resources_of
from adapters.files.first_plant.survey import Surveyor
from adapters.files.reading import profiles
from adapters.files.sheets import collector_paused
from adapters.files.text import naming
from adapters.journal.sync.order_import import cells_that_take_orders, order_book
from adapters.journal.sync.order_limits import require_within_limits
from dispatcher.registry import SETTINGS
from schemas.errors import InputError
from schemas.plant import Plant
from schemas.profiles import Profile
from schemas.times import to_datetime

_PROFILE = "export"
_NO_PROFILES = {"profile": None, "no_profile": True, "save_profile": None}
_MOST_NAMED = 20


@dataclass(frozen=True)
class Wishes:
    """What the user says of the plant, beside the export."""

    cell: str
    shifts: Sequence[str]
    timezone: str | None
    time_unit: str | None
    machines: Mapping[str, int]
    workers: Mapping[str, int]


@dataclass(frozen=True)
class PlantDraft:
    text: str
    # What to tell the user once it is written.
    summary: list[str]


def draft_plant(file: Path, table: dict[str, Any], wishes: Wishes, target: Path) -> PlantDraft:
    """Shows the reading on standard error, and writes nothing."""
    zone = wishes.timezone or _zone_here()
    bare = _bare_plant(wishes, zone)
    [cell] = bare.cells
    export = ExportFile(file, None, None, table | _NO_PROFILES)
    surveyor = Surveyor(cell, bare.plant.zone, wishes.time_unit is not None, wants_groups=bool(wishes.machines))
    with export.being_read() as advance, collector_paused():
        survey = surveyor.survey(export.files(), export.options, advance)
    first = FirstPlant(
        export=file.name,
        cell=cell,
        survey=survey,
        resources=resources_of(survey, wishes.machines, wishes.workers),
        zone=zone,
        is_zone_given=wishes.timezone is not None,
        time_unit=wishes.time_unit or ("h" if survey.is_in_hours else "min"),
        shifts=wishes.shifts,
    )
    added = {"columns": survey.options.columns, "info": list(survey.options.info)}
    profile = export.profile.model_copy(update=added | {"cell": cell, "work_centres": first.resources.renamed})
    with naming(file):
        plant = _parsed(first, profile)
    with export.being_read() as advance:
        book = order_book(export.files(), plant, cell, profiles.options_of(profile), advance)
    export.conclude(book.account)
    profile = export.learnt(profile, book.account, target.parent)
    with naming(file):
        require_within_limits(cell, cells_that_take_orders(plant)[cell], book.orders[cell])
        _parsed(first, profile)
    summary = [*_findings(first, target), *_next_step(first, plant, file, target)]
    return PlantDraft(plant_text(first, _PROFILE, profile), [printable(line) for line in summary])


def _zone_here() -> str:
    try:
        return tzlocal.get_localzone_name() or "UTC"
    except (LookupError, ValueError):
        raise InputError("this computer's time zone is not clear; give the plant's with --timezone") from None


def _bare_plant(wishes: Wishes, zone: str) -> Plant:
    """Checks the options by the plant file's own rules, before a long export is read."""
    cells = {"shop": {"kind": "priority", "machines": ["machine"]}}
    trials: dict[str, dict[str, Any]] = {
        "--timezone": {"plant": {"timezone": zone}, "cells": cells},
        "--shifts": {"plant": {"calendar": {"shifts": list(wishes.shifts or ASSUMED_SHIFTS)}}, "cells": cells},
        "--cell": {"plant": {"timezone": zone}, "cells": {wishes.cell: cells["shop"]}},
    }
    for option, data in trials.items():
        try:
            plant = Plant.parse(data, SETTINGS)
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
    return plant


def _parsed(first: FirstPlant, profile: Profile) -> Plant:
    try:
        return Plant.parse(tomllib.loads(plant_text(first, _PROFILE, profile)), SETTINGS)
    except (InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(
            f"gives no valid plant file: {error}. --where selects a part of it, and --column names the right column"
        ) from None


def _findings(first: FirstPlant, target: Path) -> Iterator[str]:
    survey, resources = first.survey, first.resources
    kind = "a job shop" if survey.kind == "shop" else "in which each order is one job"
    yield f"Wrote {target} with the cell {first.cell}, {kind}."
    groups = [f"{name} ({_some(members)})" for name, members in resources.groups.items()]
    found = {"Machines": resources.machines, "Groups": groups, "Workers": resources.workers, "Outside": survey.firms}
    yield from (f"  {label + ':':<10}{_some(names)}" for label, names in found.items() if names)
    yield f"  {'Times:':<10}in {first.time_unit}, zone {first.zone}, shifts {', '.join(first.shifts or ASSUMED_SHIFTS)}"
    yield "An export does not tell everything. Check these in the file, where comments say how to change them:"
    if not first.shifts:
        yield "  - The shifts are assumed, and every finish date depends on them."
    if not survey.work_centres:
        yield "  - The export names no machines, so any machine of the cell can do any order."
    else:
        yield "  - A work centre counts as one machine" + (", unless it is a group." if groups else ".")
    if resources.workers:
        yield "  - Each worker is one person, who is there in every shift."
    if not first.is_zone_given:
        yield "  - The time zone is this computer's."
    if survey.dues:
        yield "  - A due date without a time means the end of that day."
    if first.needs_lead_time:
        yield f"  - An order without a due date is taken to be due {ASSUMED_LEAD_TIME} after it arrives."


def _next_step(first: FirstPlant, plant: Plant, file: Path, target: Path) -> Iterator[str]:
    arguments: list[object] = ["plan", file]
    if target != Path("plant.toml"):
        arguments += ["--config", target]
    if (dues := first.survey.dues) and max(dues) < time.time():
        eve = to_datetime(min(dues), plant.plant.zone).date() - timedelta(days=1)
        arguments += ["--start", eve - timedelta(days=eve.weekday())]
        yield "Every due date is past, so this plan starts on the Monday before the first."
    yield f"Next, make a plan: {command_line(*arguments)}"


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
