"""Finished pieces of an assembly's parts are matched into kits first come, first served, across orders."""

from dataclasses import dataclass, field

from dispatcher.floor.saving import Setting
from schemas.messages import Kits


@dataclass
class KitCounts:
    assemblies: Setting[list[list[str]]]
    # Finished pieces that wait for their partners, by part, and complete kits, by assembly.
    loose: dict[str, int] = field(default_factory=dict)
    kits: dict[str, int] = field(default_factory=dict)

    def add(self, part: str, pieces: int) -> None:
        """A negative number takes pieces back, and breaks up kits if it must."""
        for parts in self.assemblies:
            if part in parts:
                self.loose[part] = self.loose.get(part, 0) + pieces
                kits = min(self.loose.get(each, 0) for each in parts)
                self.loose.update({each: self.loose.get(each, 0) - kits for each in parts})
                self.kits["+".join(parts)] = self.kits.get("+".join(parts), 0) + kits

    def summary(self) -> list[Kits]:
        return [
            Kits(
                parts=parts,
                complete=self.kits.get("+".join(parts), 0),
                waiting={part: self.loose.get(part, 0) for part in parts},
            )
            for parts in self.assemblies
        ]
