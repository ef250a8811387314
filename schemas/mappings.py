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
    topic: Name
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

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        levels = self.topic_filter.split("/")
        if "#" in levels[:-1] or any(len(level) > 1 and re.search("[+#{}]", level) for level in levels):
            raise ValueError("topic: +, # and {capture} must each be a whole level, and # the last")
        if (self.event is None) == (not self.events):
            raise ValueError("give either event, or events: a table from values to event types")
        if self.value is None and (self.events or self.edge or self.counter):
            raise ValueError("value: is required with events, edge or counter; '@' is the whole payload")
        captures = CAPTURE.findall(self.topic)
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
        return self.topic, self.cell, self.where, self.value, self.event, self.edge, self.counter, whose

    @cached_property
    def remembers(self) -> bool:
        """Whether what an item gives depends on the items before it."""
        reports_faults = bool(self.events) and MachineDown.type in self.event_types
        return self.edge or self.counter or self.debounce is not None or reports_faults

    @cached_property
    def topic_filter(self) -> str:
        return CAPTURE.sub("+", self.topic)

    def captures(self, topic: str) -> dict[str, str] | None:
        """The captured levels, or None if the topic does not match."""
        wanted = self.topic.split("/")
        levels = topic.split("/")
        if wanted[-1] == "#":
            wanted = wanted[:-1]
            levels = levels[: len(wanted)]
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
