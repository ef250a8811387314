"""How a plant's own messages become our events."""

import re
from functools import cached_property
from typing import Annotated, Literal, Self

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import AfterValidator, BeforeValidator, StrictBool, model_validator

from schemas.base import Count, Model, Name, Number
from schemas.errors import shown, unknown
from schemas.events import MachineDown
from schemas.sparkplug import Address, AddressText
from schemas.times import to_duration

CAPTURE = re.compile(r"\{(\w+)\}")


def _valid_path(path: str) -> str:
    try:
        jmespath.compile(path)
    except JMESPathError as error:
        raise ValueError(f"{shown(path)} is not valid JMESPath: {str(error).splitlines()[0].rstrip(':')}") from None
    return path


def _time_with_unit(time: object) -> object:
    """A bare number would be in the plant's time unit, and 0.5 is seldom meant as half a minute."""
    if not isinstance(time, str) or not re.search("[a-z:]", time.lower()):
        raise ValueError(f"must be a time with its unit, such as '500 ms' or '2 s', not {shown(time)}")
    if to_duration(time, unit_seconds=1) == 0:
        raise ValueError("must be more than zero; leave it out for none")
    return time


def table_key(value: object) -> str:
    """Values are looked up as text, whatever their case, so that `true`, `"TRUE"`, `3` and `3.0` find their rows."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip().lower()


Path = Annotated[str, AfterValidator(_valid_path)]
Constant = StrictBool | int | float | str | list[str]
Table = Annotated[
    dict[str, Constant], AfterValidator(lambda table: {table_key(key): row for key, row in table.items()})
]


class Source(Model):
    """Where a field comes from. The steps are taken in this order."""

    path: Path
    table: Table | None = None
    scale: Number | None = None
    unit: Literal["ms", "s", "min", "h"] | None = None
    default: Constant | None = None


def _from_path(source: object) -> object:
    return {"path": source} if isinstance(source, str) else source


class MessageMapping(Model):
    topic: Name | None = None
    # In place of a topic: a Sparkplug edge node or device, and one of its metrics.
    sparkplug: AddressText | None = None
    metric: Name | None = None
    cell: Name
    each: Path | None = None
    where: Path | None = None
    quality: Path | None = None
    value: Path | None = None
    edge: StrictBool = False
    debounce: Annotated[str, BeforeValidator(_time_with_unit)] | None = None
    counter: StrictBool = False
    largest_rise: Count = 1000
    event: Name | None = None
    events: Table = {}
    set: dict[str, Constant] = {}
    get: dict[str, Annotated[Source, BeforeValidator(_from_path, json_schema_input_type=Source | str)]] = {}

    @model_validator(mode="before")
    @classmethod
    def _metric_is_the_signal(cls, data: object) -> object:
        """A metric's value is the signal, unless it only fills a field, as a stock level does."""
        if not isinstance(data, dict) or not data.get("sparkplug") or data.get("value"):
            return data
        is_level = str(data.get("event")).startswith("stock.") and not (data.get("edge") or data.get("counter"))
        return data if is_level else {**data, "value": "value"}

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.topic is None and self.sparkplug is None:
            raise ValueError("topic: is required, or else sparkplug and metric")
        if self.topic and self.sparkplug:
            raise ValueError("give either topic or sparkplug")
        if (self.sparkplug is None) != (self.metric is None):
            raise ValueError("sparkplug and metric go together")
        if self.sparkplug and self.each:
            raise ValueError("each: a Sparkplug mapping reads one metric at a time, so leave it out")
        if any(re.search("[{}]", level) and not CAPTURE.fullmatch(level) for level in (self.metric or "").split("/")):
            raise ValueError("metric: a {capture} must be a whole level, between slashes")
        return self

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        levels = self.topic_filter.split("/")
        if "#" in levels[:-1] or any(len(level) > 1 and re.search("[+#{}]", level) for level in levels):
            key = "topic" if self.topic else "sparkplug"
            raise ValueError(f"{key}: +, # and {{capture}} must each be a whole level, and # the last")
        if (self.event is None) == (not self.events):
            raise ValueError("give either event, or events: a table from values to event types")
        if self.value is None and (self.events or self.edge or self.counter):
            raise ValueError("value: is required with events, edge or counter; '@' is the whole payload")
        captures = CAPTURE.findall(self.topic or f"{self.sparkplug}/{self.metric}")
        for text in (self.cell, *self.set.values()):
            for name in CAPTURE.findall(text) if isinstance(text, str) else ():
                if name not in captures:
                    raise ValueError(unknown("capture", name, captures))
        return self

    @model_validator(mode="after")
    def _counter_fits(self) -> Self:
        if "largest_rise" in self.model_fields_set and not self.counter:
            raise ValueError("largest_rise: has no effect without counter = true")
        if self.counter and self.events:
            raise ValueError("counter: every rise means the same, so give event and not events")
        if self.counter and (self.edge or self.debounce):
            raise ValueError("counter: acts on each rise and on nothing else, so leave out edge and debounce")
        return self

    @model_validator(mode="after")
    def _debounce_fits(self) -> Self:
        if self.debounce is None:
            return self
        if len(self.event_types) > 1:
            raise ValueError(
                "debounce: is for a signal with one type of event; with several, a quick change of state would be lost"
            )
        if self.event_types[0].startswith(("order.", "stock.")):
            raise ValueError(f"debounce: would lose the later of two {self.event_types[0]} events, which may differ")
        return self

    @cached_property
    def event_types(self) -> list[str]:
        return [self.event] if self.event else list(dict.fromkeys(map(str, self.events.values())))

    @cached_property
    def debounce_seconds(self) -> float:
        return to_duration(self.debounce or 0, unit_seconds=1)

    @cached_property
    def watches(self) -> tuple[object, ...]:
        """Equal for mappings that watch one signal in the same way, each perhaps with another table of events."""
        whose = [(self.set.get(name), self.get.get(name)) for name in ("machine", "worker")]
        origin = self.topic or (self.sparkplug, self.metric)
        return origin, self.cell, self.where, self.value, self.event, self.edge, self.counter, whose

    @cached_property
    def remembers(self) -> bool:
        """Whether what an item gives depends on the items before it."""
        reports_faults = bool(self.events) and MachineDown.type in self.event_types
        return self.edge or self.counter or self.debounce is not None or reports_faults

    @cached_property
    def topic_filter(self) -> str:
        return CAPTURE.sub("+", self.topic or self.sparkplug or "")

    @cached_property
    def address(self) -> Address | None:
        """The Sparkplug node or device, with + for a level that may be anything."""
        return Address.parse(self.topic_filter) if self.sparkplug else None

    @cached_property
    def names_one_metric(self) -> bool:
        return self.address is not None and not self.address.is_pattern and "{" not in (self.metric or "")

    def captures(self, topic: str) -> dict[str, str] | None:
        """The captured levels, or None if the topic does not match."""
        if self.topic is None:
            return None
        wanted = self.topic.split("/")
        levels = topic.split("/")
        if wanted[-1] == "#":
            wanted = wanted[:-1]
            levels = levels[: len(wanted)]
        return _captured(wanted, levels)

    def address_captures(self, address: Address) -> dict[str, str] | None:
        return _captured(self.sparkplug.split("/"), str(address).split("/")) if self.sparkplug else None

    def metric_captures(self, name: str) -> dict[str, str] | None:
        return _captured(self.metric.split("/"), name.split("/")) if self.metric else None


def _captured(wanted: list[str], levels: list[str]) -> dict[str, str] | None:
    if len(wanted) != len(levels):
        return None
    for pattern, level in zip(wanted, levels, strict=True):
        if pattern not in ("+", level) and not pattern.startswith("{"):
            return None
    return {name[1:-1]: level for name, level in zip(wanted, levels, strict=True) if name[:1] == "{"}


def merged_filters(filters: list[str]) -> list[str]:
    """Filters that cover the same topics or more, and do not overlap. A broker may send a message once for each."""
    merged: list[str] = []
    for new in filters:
        while other := next((each for each in merged if _union(each, new)), None):
            merged.remove(other)
            new = _union(other, new) or new
        merged.append(new)
    return merged


def _union(first: str, second: str) -> str | None:
    """One filter for both, or None if no topic matches both."""
    levels: list[str] = []
    for a, b in zip([*first.split("/"), None], [*second.split("/"), None], strict=False):
        if "#" in (a, b):
            return "/".join([*levels, "#"])
        if a is None or b is None:
            return "/".join(levels) if a == b else None
        if a != b and "+" not in (a, b):
            return None
        levels.append(a if a == b else "+")
    return None
