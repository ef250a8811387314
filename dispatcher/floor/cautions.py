"""The warnings that have been given, so that a sender's standing habit is not answered at every event."""

from dataclasses import dataclass, field

from dispatcher.floor.recent import remember


@dataclass
class Cautions:
    warned: dict[str, bool] = field(default_factory=dict)

    def is_first(self, cause: str) -> bool:
        if cause in self.warned:
            return False
        remember(self.warned, cause, True)
        return True
