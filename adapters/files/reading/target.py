"""What a cell, or a problem, can take from a table."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Any

from adapters.files.reading.vocabulary import ROLES

Fields = dict[str, Any]

# By role, the fields of which an order needs one for the role to have an effect. Other roles always have one.
_NEEDS = {
    **{role: (role,) for role in ("part", "revenue", "material", "material_quantity", "after")},
    **dict.fromkeys(("duration", "time_unit", "machines", "time", "total_time"), ("duration", "steps")),
    **dict.fromkeys(("setup", "setup_unit", "fixed"), ("duration", "steps")),
    **dict.fromkeys(("wait", "outside", "family", "by"), ("steps",)),
    "parent": ("after",),
}


def loosely(name: str) -> str:
    """A name without its case, spaces and hyphens."""
    return re.sub(r"[\s_-]", "", name).casefold()


class Names:
    """Finds the plant's name for one in an export: by the user's table, then as it is, then loosely."""

    def __init__(self, known: Iterable[str], renamed: Mapping[str, str]) -> None:
        self._exact = {name: name for name in known} | dict(renamed)
        self._loose: dict[str, str | None] = {}
        for name, meant in self._exact.items():
            is_clear = name in renamed or self._loose.get(loosely(name), meant) == meant
            self._loose[loosely(name)] = meant if is_clear else None

    def get(self, name: str) -> str | None:
        """Empty for one that the user leaves out."""
        return self._exact[name] if name in self._exact else self._loose.get(loosely(name))


@dataclass(frozen=True)
class Target:
    name: str
    # Those of an order.
    fields: Collection[str]
    # Checks an order, and gives it as it is to be sent. Each cause in its InputError follows a field's name.
    build: Callable[[Fields], Fields]
    parts: Collection[str] = ()
    # Machines and groups. None where every name is a machine.
    work_centres: Collection[str] | None = None

    @cached_property
    def takes_steps(self) -> bool:
        return "steps" in self.fields

    @cached_property
    def takes_duration(self) -> bool:
        return "duration" in self.fields

    @property
    def roles(self) -> list[str]:
        return [role for role in ROLES if role not in _NEEDS or any(name in self.fields for name in _NEEDS[role])]


@dataclass(frozen=True)
class Clock:
    """How times are counted."""

    unit_seconds: float
    zone: tzinfo = UTC
    # Due dates may be plain numbers, on the scale of the durations.
    allows_plain: bool = False
