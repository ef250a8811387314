"""How our releases, finishes and planned dates become a plant's own messages."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, tzinfo
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

import jmespath
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from schemas.base import Model, Name, require_known
from schemas.errors import shown, unknown
from schemas.mappings import Constant, Path
from schemas.sparkplug import Address, AddressText
from schemas.times import to_duration
from schemas.write_back import HttpRequest, Occasion, SqlStatement, TimeFormat, formatted

# An output has exactly one of these keys.
TARGETS = ("topic", "http", "sql", "sparkplug")
_NOT_FOR_A_TOPIC = ("on", "moved_by", "when", "returns_as")
_USUAL_MOVE = "15 min"
_LONGEST_CAUSE = 200


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _time_with_unit(time: object) -> object:
    if not isinstance(time, str) or not re.search("[a-z:]", time.lower()):
        raise ValueError(f"must be a time with its unit, such as '30 min' or '1 d', not {shown(time)}")
    to_duration(time, unit_seconds=1)
    return time


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(unknown("time zone", name, sorted(available_timezones()))) from None
    return name


def is_true(found: object) -> bool:
    """As JMESPath has it, where zero is true."""
    return found is not False and found not in (None, "", [], {})


class Output(Model):
    """What a cell tells another system, in that system's own form."""

    name: Name | None = None
    cell: Name
    on: Annotated[
        list[Occasion], Field(min_length=1), BeforeValidator(_listed, json_schema_input_type=Occasion | list[Occasion])
    ] = ["release"]
    moved_by: Annotated[str, BeforeValidator(_time_with_unit)] | None = None
    when: Path | None = None
    topic: Name | None = None
    http: HttpRequest | None = None
    sql: SqlStatement | None = None
    # A Sparkplug edge node or device. The keys of `get` and `set` are its metrics.
    sparkplug: AddressText | None = None
    get: dict[str, Path] = Field(min_length=1)
    set: dict[str, Constant] = {}
    formats: dict[str, TimeFormat] = {}
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    # By the order's field that a source reads: the field of ours that is written into that column.
    returns_as: dict[str, str] = {}

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if sum(getattr(self, target) is not None for target in TARGETS) != 1:
            raise ValueError(f"give exactly one of {', '.join(TARGETS)}")
        if self.is_queued and self.name is None:
            raise ValueError("name: is required, since the messages that wait are kept under it")
        if self.moved_by is not None and "order.planned" not in self.on:
            raise ValueError('moved_by: has no effect without on = "order.planned"')
        for key in () if self.is_queued else _NOT_FOR_A_TOPIC:
            if getattr(self, key) != Output.model_fields[key].default and not (self.sparkplug and key == "when"):
                raise ValueError(f"{key}: is for an output to http or sql; this one gets every release")
        return self

    @model_validator(mode="after")
    def _plain_topic(self) -> Self:
        if re.search("[+#{}]|^[$]", re.sub(r"\{(cell|machine)\}", "x", self.topic or "")):
            raise ValueError("topic: may hold {cell} and {machine}, but no other capture and no wildcard")
        return self

    @model_validator(mode="after")
    def _plain_metrics(self) -> Self:
        if self.sparkplug is None:
            return self
        if re.search("[+{}]", self.with_names(self.sparkplug, "x")):
            raise ValueError("sparkplug: may hold {cell} and {machine}, but no other capture and no wildcard")
        for name in (*self.set, *self.get):
            if re.search("[{}]", self.with_names(name, "x")):
                raise ValueError(f"the metric {shown(name)} may hold {{cell}} and {{machine}}, but no other capture")
        return self

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        for place, target in (("http", self.http), ("sql.statement", self.sql)):
            if target is not None:
                require_known(place, "field", target.fields_used, [*self.get, *self.set, "key"])
        require_known("formats", "field", self.formats, self.get)
        require_known("returns_as", "field", self.returns_as.values(), self.get)
        for field in self.returns_as:
            if not re.fullmatch(r"due|earliest_start|info\..+", field):
                raise ValueError(f"returns_as: {shown(field)} is none of due, earliest_start and info.NAME")
        if self.timezone and not self.formats:
            raise ValueError("timezone: has no effect without formats")
        if self.sql and (typed := [name for name, form in self.formats.items() if form.startswith("tryton")]):
            raise ValueError(f"formats: {shown(typed[0])} goes to a database, which takes date or datetime")
        return self

    @property
    def is_queued(self) -> bool:
        """Its messages wait in a queue of its own, and not in the broker's outbox."""
        return self.http is not None or self.sql is not None

    @property
    def moved_by_seconds(self) -> float:
        return to_duration(self.moved_by or _USUAL_MOVE, unit_seconds=1)

    def zone(self, plant_zone: tzinfo) -> tzinfo:
        return ZoneInfo(self.timezone) if self.timezone else plant_zone

    def topic_for(self, machine: str) -> str:
        return self.with_names(self.topic or "", machine)

    def address_for(self, machine: str) -> Address:
        return Address.parse(self.with_names(self.sparkplug or "", machine))

    def with_names(self, template: str, machine: str) -> str:
        return template.replace("{cell}", self.cell).replace("{machine}", machine)

    def wants(self, fact: Mapping[str, object]) -> bool:
        """Raises ValueError if `when` cannot be worked out."""
        try:
            return self.when is None or is_true(jmespath.search(self.when, fact))
        except Exception as error:
            raise ValueError(f"when: {str(error)[:_LONGEST_CAUSE]!r}") from None

    def fill(self, fact: Mapping[str, object], plant_zone: tzinfo = UTC) -> tuple[dict[str, object], list[str]]:
        """The payload's fields, and why any of them could not be worked out and is null."""
        fields: dict[str, object] = {}
        faults = []
        for name in {**self.set, **self.get}:
            try:
                fields[name] = jmespath.search(self.get[name], fact) if name in self.get else self.set[name]
                json.dumps(fields[name], allow_nan=False)
                if name in self.formats and fields[name] is not None:
                    fields[name] = formatted(fields[name], self.formats[name], self.zone(plant_zone))
            # Beside its own errors, jmespath lets through whatever Python raises. None of them may hold up the cell.
            except Exception as error:
                fields[name] = None
                faults.append(f"{shown(name)}: {str(error)[:_LONGEST_CAUSE]!r}")
        return fields, faults
