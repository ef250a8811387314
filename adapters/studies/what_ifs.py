"""Variants of a plant, for `compare`."""

import copy
import tomllib
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from adapters.files.text import naming
from dispatcher.registry import SETTINGS
from dispatcher.simulation.signals import Signal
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
        if plant.sparkplug.host_id is None:
            # Written out, the section's defaults would read as a wish to use Sparkplug.
            del document["sparkplug"]
        before = copy.deepcopy(document)
        with naming(f"what-if {shown(label)}"):
            change(document)
            if document == before and change.func is not _set_cards:
                raise InputError("changes nothing in this plant")
            yield label, Plant.parse(document, SETTINGS)


def with_twins(script: Sequence[Signal], machines: Sequence[str]) -> Sequence[Signal]:
    """Where `machines` has an added twin, the steps in orders that name the first machine name that one too."""
    doubled = [machine for machine in machines if _twin_of(machine) in machines]
    if not doubled:
        return script
    script = copy.deepcopy(script)
    for signal in script:
        for machine in doubled:
            _open_to_twin(signal.fields.get("steps"), machine)
    return script


def _set_cards(count: str, document: Document) -> None:
    cells = [cell for cell in document["cells"].values() if "cards" in cell or cell["kind"] == "shop"]
    cells = [cell for cell in cells if count != "auto" or cell["kind"] == "conwip"]
    if not cells:
        raise InputError("the plant has no line or shop that takes such cards")
    for cell in cells:
        cell["cards"] = count


def _twin_of(machine: str) -> str:
    return f"{machine} (new)"


def _add_twin(machine: str, document: Document) -> None:
    """A second machine that can do all that the first can. A line has no room for one."""
    for cell in document["cells"].values():
        if machine not in cell.get("machines", []) or cell["kind"] == "conwip":
            continue
        cell["machines"].append(_twin_of(machine))
        for group, members in cell.get("groups", {}).items():
            if machine in members and group != machine:
                members.append(_twin_of(machine))
        for key in ("calendars", "changeovers", "set_up_for"):
            _copy_to_twin(cell.get(key), machine)
        for part in cell.get("parts", {}).values():
            _copy_to_twin(part.get("route"), machine)
            _copy_to_twin(part["setup"], machine)
            _open_to_twin(part.get("steps"), machine)


def _copy_to_twin(tables: object, machine: str) -> None:
    """`tables` may be one table by machine, or a list of them."""
    for table in tables if isinstance(tables, list) else [tables]:
        if isinstance(table, dict) and machine in table:
            table[_twin_of(machine)] = table[machine]


def _open_to_twin(steps: object, machine: str) -> None:
    for step in steps if isinstance(steps, list) else ():
        if step.get("on") == machine:
            step["on"] = {machine: step.pop("time", None) or 0}
        _copy_to_twin([step.get("on"), step.get("setup")], machine)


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
