"""The base model, and the names and numbers that every other model is made of."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta, tzinfo
from typing import Annotated, TypedDict, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from schemas.errors import InputError, UnknownKeyError, describe, over_limit, shown, unknown
from schemas.limits import LARGEST_NUMBER, LONGEST_NAME

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]")


class Model(BaseModel):
    """Frozen, free of NaN, and strict about keys, so that a misspelt key is never a silent default."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise UnknownKeyError(key, known)
        return data


class ValidationContext(TypedDict, total=False):
    """What validators need to read local times (`zone`) and durations (`unit_seconds`)."""

    zone: tzinfo
    unit_seconds: float
    # The time of day that a bare due date means.
    due_time: timedelta


_Model = TypeVar("_Model", bound=BaseModel)


def validated(model: type[_Model], data: object, place: str = "", context: ValidationContext | None = None) -> _Model:
    """Validates `data`, which stands at the dotted path `place`, or raises an InputError."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        raise InputError(describe(error, place)) from None


def model_of_kind(data: Mapping[str, object], kinds: Mapping[str, type[_Model]], place: str = "") -> type[_Model]:
    if "kind" not in data:
        raise InputError(f"{place}kind: is required; the choices are {', '.join(kinds)}")
    kind = data["kind"]
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"{place}kind: {unknown('kind', kind, kinds)}")
    return kinds[kind]


def to_name(value: object) -> str:
    if type(value) is str and value.isprintable() and 0 < len(name := value.strip()) <= LONGEST_NAME:
        return name
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be text or a whole number, not {shown(value)}")
    name = str(value).strip()
    if not name:
        raise ValueError("must not be empty")
    if len(name) > LONGEST_NAME:
        raise ValueError(over_limit(len(name), "characters", LONGEST_NAME))
    if _UNPRINTABLE.search(name):
        raise ValueError(f"must not contain control characters, as {shown(name)} does")
    return name


def is_topic_level(name: str) -> bool:
    return not (any(sign in name for sign in "/+#") or name.startswith("$"))


def _one_topic_level(name: str) -> str:
    if not is_topic_level(name):
        raise ValueError(f"{shown(name)} becomes part of a topic, so it cannot contain / + # or start with $")
    return name


def to_number(value: object) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, str | int | float) or "_" in str(value):
            raise ValueError
        number = float(value)
    except (ValueError, OverflowError):
        raise ValueError(f"must be a number, not {shown(value)}") from None
    if not abs(number) <= LARGEST_NUMBER:
        raise ValueError(f"must be a finite number no larger than {LARGEST_NUMBER:g}, not {shown(value)}")
    return number


def to_whole(value: object) -> int:
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {shown(value)}")
    return int(number)


def require_distinct(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{what} {shown(name)} is listed {count} times")


def require_known(place: str, what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{place}: {unknown(what, name, known)}")


Name = Annotated[str, BeforeValidator(to_name, json_schema_input_type=str | int)]
TopicName = Annotated[Name, AfterValidator(_one_topic_level)]
Number = Annotated[float, BeforeValidator(to_number)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(to_number)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(to_whole)]
Count = Annotated[int, Field(ge=1), BeforeValidator(to_whole)]
