"""A step of an order or a part, as it is written."""

from difflib import get_close_matches
from typing import Annotated, Self

from pydantic import ConfigDict, Field, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from schemas.base import Model, Name, TopicName, to_name
from schemas.errors import UnknownKeyError
from schemas.events import is_empty
from schemas.limits import MOST_STEPS
from schemas.times import Duration

_ONE_TIME = TypeAdapter(Duration)
_TIMES = TypeAdapter(Annotated[dict[Name, Duration], Field(min_length=1)])
# A key of a sender's own that is at least this like one of ours is taken to be misspelt.
_MISSPELT_LIKENESS = 0.75


def time_or_times(value: object, info: ValidationInfo) -> float | dict[str, float]:
    if isinstance(value, dict):
        return _TIMES.validate_python(value, context=info.context) if value else {}
    return _ONE_TIME.validate_python(value, context=info.context)


def _on(value: object, info: ValidationInfo) -> str | dict[str, float]:
    return _TIMES.validate_python(value, context=info.context) if isinstance(value, dict) else to_name(value)


_On = Annotated[str | dict[str, float], PlainValidator(_on, json_schema_input_type=str | dict[str, str | float])]
_Setup = Annotated[
    float | dict[str, float], PlainValidator(time_or_times, json_schema_input_type=str | float | dict[str, str | float])
]
_OF_A_MACHINE = ("on", "time", "fixed", "setup", "family", "by")


class Step(Model):
    """Work on a machine, or a wait, or work outside the plant."""

    name: Name | None = None
    # A machine or a group, with `time` for one piece; or a table of machines or groups with their times.
    on: _On | None = None
    time: Duration | None = None
    # Further time for each load, whatever its size.
    fixed: Duration | None = None
    # One time, or times by machine or group.
    setup: _Setup | None = None
    family: Name | None = None
    by: Name | None = None
    attended: bool = True
    wait: Duration | None = None
    outside: TopicName | None = None
    # The names of the steps that come first. The default is the step before.
    after: list[Name] | None = None

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if self.outside is not None and self.wait is None:
            raise ValueError("outside needs wait, the time that it is expected to take")
        if self.wait is not None:
            for key, value in self:
                if key in _OF_A_MACHINE and value:
                    raise ValueError(f"a wait holds no machine and no worker, so it cannot have {key}")
        elif self.on is None:
            raise ValueError("needs on, a machine or a group, or else wait")
        if isinstance(self.on, dict) and self.time:
            raise ValueError("on is a table of times, so there can be no time beside it")
        return self


class SentStep(Step):
    """A step in an event, where a field may be empty and a sender may add its own."""

    model_config = ConfigDict(extra="ignore")

    @model_validator(mode="before")
    @classmethod
    def _as_sent(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        for key in data.keys() - cls.model_fields.keys():
            if get_close_matches(str(key)[:20].lower(), cls.model_fields, n=1, cutoff=_MISSPELT_LIKENESS):
                raise UnknownKeyError(key, cls.model_fields)
        return {key: value for key, value in data.items() if not is_empty(value) or (key, value) == ("attended", False)}


Steps = Annotated[list[Step], Field(min_length=1, max_length=MOST_STEPS)]
SentSteps = Annotated[list[SentStep], Field(min_length=1, max_length=MOST_STEPS)]
