"""Names that differ only by case. They stay different names, but are most often a slip."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from schemas.limits import MOST_MATERIALS


@dataclass
class Spellings:
    # The first spelling of each material that events have named, by its case-folded form.
    spellings: dict[str, str] = field(default_factory=dict)

    def first(self, material: str) -> str:
        """The spelling in which this material was first named, which may be this one."""
        if len(self.spellings) >= MOST_MATERIALS:
            return self.spellings.get(material.casefold(), material)
        return self.spellings.setdefault(material.casefold(), material)


class ListedNames:
    """Names from the plant file. Two of them may differ only by case on purpose."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)
        self._by_folded = {name.casefold(): name for name in self._names}

    def spelling_of(self, name: str) -> str | None:
        return name if name in self._names else self._by_folded.get(name.casefold())
