"""From the form to an event's fields. Every input that is wrong is named, and not only the first."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from adapters.web.pages.order_entry.values import ComponentRow, FormError, FormValues, InfoRow, Moment, StepRow
from schemas.base import TopicName, to_name
from schemas.decoding import decode_payload
from schemas.errors import InputError, cause_of, shown
from schemas.events import Event
from schemas.plant import PlantSettings
from schemas.times import to_datetime, to_duration

_Value = TypeVar("_Value")
_FIRM = TypeAdapter(TopicName)


def read_fields(values: FormValues, names: Iterable[str], model: type[Event], plant: PlantSettings) -> dict[str, Any]:
    """The named fields of the form, each checked as `model` would. One that is empty is None."""
    reader = _Reader(plant)
    fields = {name: reader.field(name, getattr(values, name)) for name in names}
    for name, value in fields.items():
        if value is None or any(path.partition(".")[0] == name for path in reader.causes):
            continue
        if (field := model.model_fields.get(name)) is None:
            reader.causes[name] = "this kind of cell has no use for it"
            continue
        annotation: Any = Annotated[field.annotation, field]
        adapter = TypeAdapter(annotation)
        reader.checked(name, partial(adapter.validate_python, value, context=plant.context))
    if "order" in fields and fields["order"] is None:
        reader.causes["order"] = "is required"
    if reader.causes:
        raise FormError(reader.causes)
    return fields


class _Reader:
    def __init__(self, plant: PlantSettings) -> None:
        self._plant = plant
        self.causes: dict[str, str] = {}

    def field(self, name: str, typed: Any) -> object:
        match name:
            case "due" | "earliest_start":
                return self.checked(name, partial(self._moment, typed))
            case "duration":
                return self._duration(name, typed)
            case "steps":
                return [self._step(typed, place) for place in range(len(typed))] or None
            case "after":
                components = (self._component(f"after.{place}", row) for place, row in enumerate(typed))
                return list(filter(None, components)) or None
            case "info":
                return self._info(typed) or None
            case "machines":
                return typed or None
        return typed.strip() or None

    def checked(self, path: str, read: Callable[[], _Value]) -> _Value | None:
        try:
            return read()
        except ValidationError as error:
            self.causes[path] = cause_of(error.errors()[0])
        except ValueError as error:
            self.causes[path] = str(error)
        return None

    def _name(self, path: str, text: str) -> str | None:
        return self.checked(path, partial(to_name, text)) if text.strip() else None

    def _component(self, path: str, row: ComponentRow) -> object:
        order = self._name(f"{path}.order", row.order)
        transfer = self._duration(f"{path}.transfer", row.transfer)
        if not row.order.strip() and (row.cell or transfer):
            self.causes[f"{path}.order"] = "is required"
        if not row.cell:
            if transfer:
                self.causes[f"{path}.transfer"] = "is only for an order of another cell"
            return order
        return {"cell": row.cell, "order": order} | ({"transfer": transfer} if transfer else {})

    def _duration(self, path: str, text: str) -> float | None:
        if not text.strip():
            return None
        try:
            return to_duration(text, self._plant.unit_seconds)
        except ValueError:
            self.causes[path] = f"must be a duration such as 90 s, 12 min or 1.5 h, up to ten years, not {shown(text)}"
            return None

    def _moment(self, typed: Moment) -> str | None:
        if not typed.date:
            if typed.time:
                raise ValueError("has a time, but no date")
            return None
        try:
            day = date.fromisoformat(typed.date)
            local = datetime.combine(day, time.fromisoformat(typed.time or "00:00"), self._plant.zone)
        except ValueError:
            raise ValueError("must be a date such as 2026-03-02, with a time such as 14:30 or none") from None
        if not 1970 < day.year < 9000:
            raise ValueError(f"the year {day.year} is out of range; give all four digits")
        if not typed.time:
            return day.isoformat()
        if to_datetime(local.timestamp(), self._plant.zone).time() != local.time():
            raise ValueError(f"there is no {typed.time} on that day in {self._plant.timezone}: the clocks go forward")
        return local.isoformat()

    def _step(self, rows: Sequence[StepRow], place: int) -> dict[str, object]:
        row = rows[place]
        path = f"steps.{place}"
        step: dict[str, object] = {
            "name": self._name(f"{path}.name", row.name),
            "after": self.checked(f"{path}.after", partial(_steps_before, rows, row)),
        }
        step |= self._work(path, row) if row.kind == "machine" else self._wait(path, row)
        return {key: value for key, value in step.items() if value is not None}

    def _wait(self, path: str, row: StepRow) -> dict[str, object]:
        if not row.wait.strip():
            self.causes[f"{path}.wait"] = "is required"
        step: dict[str, object] = {"wait": self._duration(f"{path}.wait", row.wait)}
        if row.kind == "outside":
            step["outside"] = self.checked(f"{path}.outside", partial(_FIRM.validate_python, row.outside))
        return step

    def _work(self, path: str, row: StepRow) -> dict[str, object]:
        times: dict[str, float] = {}
        setups: dict[str, float] = {}
        for place, machine in enumerate(row.machines):
            at = f"{path}.machines.{place}"
            if not machine.on or machine.on in times:
                self.causes[f"{at}.on"] = "is listed twice" if machine.on else "choose a machine or a group"
            times[machine.on] = self._duration(f"{at}.time", machine.time) or 0.0
            setups[machine.on] = self._duration(f"{at}.setup", machine.setup) or 0.0
        on = {"on": next(iter(times)), "time": next(iter(times.values()))} if len(times) == 1 else {"on": times}
        return {
            **on,
            "setup": setups if len(set(setups.values())) > 1 else next(iter(setups.values()), None) or None,
            "fixed": self._duration(f"{path}.fixed", row.fixed),
            "family": self._name(f"{path}.family", row.family),
            "by": self._name(f"{path}.by", row.by),
            "attended": None if row.attended else False,
        }

    def _info(self, rows: Sequence[InfoRow]) -> dict[str, object]:
        info: dict[str, object] = {}
        for place, row in enumerate(rows):
            if row.name in info:
                self.causes[f"info.{place}.name"] = "is listed twice"
            elif row.name.strip():
                info[row.name] = _info_value(row)
            elif row.value.strip():
                self.causes[f"info.{place}.name"] = "is required beside a value"
        return info


def _info_value(row: InfoRow) -> object:
    try:
        return decode_payload(row.value.encode()) if row.is_json else row.value
    except InputError:
        return row.value


def _steps_before(rows: Sequence[StepRow], row: StepRow) -> list[str] | None:
    """Each by its name, or else by its place."""
    if row.after is None:
        return None
    places = {each.key: place for place, each in enumerate(rows)}
    names = [each.name.strip() for each in rows]
    before = []
    for key in row.after:
        if (place := places.get(key)) is None:
            raise ValueError("names a step that is gone")
        if not names[place] and str(place + 1) in names:
            raise ValueError(f"step {place + 1} needs a name, because another step is called {place + 1}")
        before.append(names[place] or str(place + 1))
    return before
