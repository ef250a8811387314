"""From an order to the form. Reading the form back gives the same values exactly, so a step that has begun is kept."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from adapters.web.pages.order_entry.values import ComponentRow, FormValues, InfoRow, MachineRow, Moment, StepRow
from adapters.web.words import duration
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.priority.orders import CutterOrder
from dispatcher.floor.orders import Link, Order
from schemas.cells import CellSettings
from schemas.errors import InputError
from schemas.events import Predecessor
from schemas.plant import PlantSettings
from schemas.priority import PrioritySettings
from schemas.shop import LotsSettings
from schemas.steps import Step
from schemas.times import to_datetime, to_duration

_NUMBERS = ("quantity", "penalty", "revenue", "material_quantity")
_NOT_COPIED = ("order", "due", "earliest_start")


def fields_of(order: Order, settings: CellSettings) -> dict[str, Any]:
    """The order as it stands, by the names that its arrival has for them."""
    names = settings.events["order.arrived"].model_fields
    fields = {name: getattr(order, name) for name in FormValues.model_fields if name in names}
    fields["after"] = [*order.after, *order.links]
    if isinstance(order, CutterOrder):
        fields["quantity"] = order.amount
        fields["material_quantity"] = order.material_quantity if order.material else None
    return {name: value for name, value in fields.items() if value is not None}


def remembered_fields(cell: DispatchingCell[Order], name: str) -> dict[str, Any] | None:
    """Those of an open order, or of one that was closed lately."""
    order = cell.floor.book.find(name)
    return fields_of(order, cell.settings) if order else None


def for_a_copy(fields: Mapping[str, Any], settings: CellSettings) -> dict[str, Any]:
    """What the table of parts gave is left to it, so that it follows the copy's quantity."""
    copied = {name: value for name, value in fields.items() if name not in _NOT_COPIED}
    if isinstance(settings, PrioritySettings) and copied.get("part") in settings.parts:
        listed = settings.part_fields(copied["part"], copied.get("quantity", 1))
        if copied.get("duration") == listed["duration"]:
            return {name: value for name, value in copied.items() if value != listed.get(name)}
    return copied


def filled(fields: Mapping[str, Any], plant: PlantSettings, settings: CellSettings) -> FormValues:
    steps = fields.get("steps", ())
    return FormValues(
        order=fields.get("order", ""),
        part=fields.get("part", ""),
        duration=time_text(fields.get("duration"), plant),
        due=moment(fields.get("due"), plant),
        earliest_start=moment(fields.get("earliest_start"), plant),
        material=fields.get("material", ""),
        machines=list(fields.get("machines", ())),
        steps=[_step_row(steps, place, plant, settings) for place in range(len(steps))],
        after=[_component_row(each, plant) for each in fields.get("after", ())],
        info=[_info_row(name, value) for name, value in fields.get("info", {}).items()],
        **{name: _number_text(fields[name]) for name in _NUMBERS if name in fields},
    )


def moment(instant: float | None, plant: PlantSettings) -> Moment:
    if instant is None:
        return Moment()
    local = to_datetime(instant, plant.zone)
    return Moment(date=local.date().isoformat(), time=f"{local:%H:%M}")


def time_text(units: float | None, plant: PlantSettings) -> str:
    """In words, where those say it exactly."""
    if units is None:
        return ""
    bare = _number_text(units)
    for text in (duration(units * plant.unit_seconds), f"{bare} {plant.time_unit}"):
        with suppress(ValueError):
            if to_duration(text, plant.unit_seconds) == units:
                return text
    return bare


def step_key(place: int) -> str:
    return str(place + 1)


def _number_text(number: float) -> str:
    return repr(number).removesuffix(".0")


def _info_row(name: str, value: object) -> InfoRow:
    if isinstance(value, str):
        return InfoRow(name=name, value=value)
    return InfoRow(name=name, value=json.dumps(value, ensure_ascii=False), is_json=True)


def _component_row(entry: str | Link | Predecessor, plant: PlantSettings) -> ComponentRow:
    if isinstance(entry, str):
        return ComponentRow(order=entry)
    return ComponentRow(order=entry.order, cell=entry.cell, transfer=time_text(entry.transfer or None, plant))


def _step_row(steps: Sequence[Step], place: int, plant: PlantSettings, settings: CellSettings) -> StepRow:
    step = steps[place]
    keys = {each.name: step_key(at) for at, each in enumerate(steps)}
    rows = [
        MachineRow(on=on, time=time_text(time or None, plant), setup=time_text(setup or None, plant))
        for on, time, setup in _machine_times(step, settings)
    ]
    return StepRow(
        key=step_key(place),
        kind="machine" if step.on else "outside" if step.outside else "wait",
        name=step.name or "",
        machines=rows or [MachineRow()],
        fixed=time_text(step.fixed, plant),
        family=step.family or "",
        by=step.by or "",
        attended=step.attended,
        wait=time_text(step.wait, plant),
        outside=step.outside or "",
        after=None if step.after is None else [keys.get(name) or step_key(int(name) - 1) for name in step.after],
    )


def _machine_times(step: Step, settings: CellSettings) -> list[tuple[str, float, float]]:
    """Each machine or group, with its time for a piece and its setup."""
    if step.on is None:
        return []
    times = step.on if isinstance(step.on, dict) else {step.on: step.time or 0.0}
    setups = step.setup if isinstance(step.setup, dict) else dict.fromkeys(times, step.setup or 0.0)
    if setups.keys() != times.keys() and isinstance(settings, LotsSettings):
        # The two tables group the machines differently. An old order may name one that is gone, and is shown as it is.
        with suppress(InputError):
            times, setups = map(settings.resources.by_machine, (times, setups))
    return [(name, time, setups.get(name, 0.0)) for name, time in times.items()]
