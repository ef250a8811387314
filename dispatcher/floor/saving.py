"""Parts to JSON and back.

A cell's saved state is one flat object, to which each part adds its own keys. Archives keep it as their baseline, so
a released key keeps its name and its meaning, and a new one needs a default.
"""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, TypeVar, cast

from pydantic import Field, TypeAdapter

Saved = Mapping[str, object]

_Part = TypeVar("_Part")
_Value = TypeVar("_Value")

# Marks a field that comes from the plant file, and so is not saved.
Setting = Annotated[_Value, Field(exclude=True)]


def save(part: _Part, shape: type[_Part] | None = None) -> dict[str, object]:
    """A generic part needs its `shape`, such as `OrderBook[LineOrder]`."""
    saved: dict[str, object] = _adapter(cast(type, shape or type(part))).dump_python(part, mode="json", by_alias=True)
    return saved


def save_all(*parts: object) -> dict[str, object]:
    saved: dict[str, object] = {}
    for part in parts:
        saved |= save(part)
    return saved


def restore(shape: type[_Part], saved: Saved, **settings: object) -> _Part:
    """Takes the part's own keys from the saved state. With none there, the part is new."""
    return cast(_Part, _adapter(cast(type, shape)).validate_python({**saved, **settings}))


@cache
def _adapter(shape: type) -> TypeAdapter[object]:
    return TypeAdapter(shape)
