"""Variants of a plant, for `compare`."""

import copy
import tomllib
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from adapters.files.text import naming
from dispatcher.registry import SETTINGS
from schemas.errors import InputError, shown
from schemas.plant import Plant

Document = dict[str, Any]


def what_ifs(
    plant: Plant, cards: Sequence[str], machines: Sequence[str], shifts: Sequence[str], settings: Sequence[str]
) -> Iterator[tuple[str, Plant]]:
    changes: list[tuple[str, partial[None]]] = [
        *((f"{count} cards", partial(_set_cards, count)) for group in cards for count in group.split(",")),
        *((f"one more {machine}", partial(_add_twin, machine)) for machine in machines),
        *((f"also {shift}", partial(_add_shift, shift)) for shift in shifts),
        *((setting, partial(_set, setting)) for setting in settings),
    ]
    for label, change in changes:
        document = plant.model_dump(mode="json", exclude_none=True)
        before = copy.deepcopy(document)
        with naming(f"what-if {shown(label)}"):
            change(document)
            if document == before and change.func is not _set_cards:
                raise InputError("changes nothing in this plant")
            yield label, Plant.parse(document, SETTINGS)


def _set_cards(count: str, document: Document) -> None:
    lines = [cell for cell in document["cells"].values() if "cards" in cell]
    if not lines:
        raise InputError("the plant has no line with cards")
    for cell in lines:
        cell["cards"] = count


def _add_twin(machine: str, document: Document) -> None:
    """A second machine that can do all that the first can. A line has no room for one."""
    twin = f"{machine} (new)"

    def add(table: object) -> None:
        for each in table if isinstance(table, list) else [table]:
            if isinstance(each, dict) and machine in each:
                each[twin] = each[machine]

    for cell in document["cells"].values():
        if machine in cell.get("machines", []) and "cards" not in cell:
            cell["machines"].append(twin)
            add(cell["calendars"])
            for part in cell.get("parts", {}).values():
                add(part.get("route"))
                add(part["setup"])


def _add_shift(shift: str, document: Document) -> None:
    for section in (document["plant"], *document["cells"].values()):
        for calendar in (section.get("calendar", {}), *section.get("calendars", {}).values()):
            if calendar.get("shifts"):
                calendar["shifts"].append(shift)


def _set(setting: str, document: Document) -> None:
    def merge(target: Document, source: Document) -> None:
        for key, value in source.items():
            if isinstance(value, dict) and isinstance(target.get(key), dict):
                merge(target[key], value)
            else:
                target[key] = value

    try:
        merge(document, tomllib.loads(setting))
    except tomllib.TOMLDecodeError:
        raise InputError("must be a line of TOML, such as cells.cutting.freeze=2") from None
