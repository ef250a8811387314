"""Whether a replay takes a cell's notices from the log, or has the cell work them out. It never does both.

When a notice arrived bears on the decisions. So an export that is replayed under its own settings keeps its notices,
each in its place. Under other settings, the linked cells tell each other anew, and so must decide anew.
"""

from collections.abc import Mapping
from contextlib import suppress

from adapters.files.logs import LogLine
from adapters.journal.intake import route_of
from schemas.decoding import decode_payload
from schemas.errors import InputError
from schemas.links import NoticeEvent
from schemas.plant import Plant


class LoggedNotices:
    """Is shown the whole log before it is asked."""

    def __init__(self, plant: Plant, digests: Mapping[str, str]) -> None:
        self._plant = plant
        self._digests = digests
        self._with_lines: set[str] = set()
        self._with_other_settings: set[str] = set()
        self._senders: set[str] = set()
        self._receivers: set[str] = set()

    def note(self, line: LogLine) -> None:
        if route := route_of(self._plant, line.topic):
            cell, _ = route
            self._with_lines.add(cell)
            if line.settings != self._digests[cell]:
                self._with_other_settings.add(cell)
            if sender := self.sender_of(line):
                self._senders.add(sender)
                self._receivers.add(cell)
            return
        for mapping in self._plant.mappings:
            if mapping.captures(line.topic) is not None:
                cells = self._plant.cells.keys() if "{" in mapping.cell else {mapping.cell}
                self._with_lines |= cells
                self._with_other_settings |= cells

    def sender_of(self, line: LogLine) -> str | None:
        """The cell of this plant whose notice the line is, if it is one."""
        route = route_of(self._plant, line.topic)
        model = self._plant.cells[route[0]].events.get(route[1]) if route else None
        if model and issubclass(model, NoticeEvent):
            with suppress(InputError):
                data = decode_payload(line.payload)
                sender = data.get("sender") if isinstance(data, dict) else None
                return sender if isinstance(sender, str) and sender in self._plant.cells else None
        return None

    def absent(self) -> set[str]:
        """The cells that ran elsewhere: the log has their notices, and none of their own events."""
        return self._senders - self._with_lines

    def taken_from_the_log(self) -> set[str]:
        """The cells whose notices are. Those of an absent cell always are."""
        linked = self._senders | self._receivers
        if self._with_other_settings & (linked or self._with_lines):
            return self.absent()
        return self._plant.cells.keys() - self._with_other_settings

    def deciding_anew(self) -> set[str]:
        """The cells whose recorded decisions rest on notices that are not taken from the log."""
        return set() if self._senders <= self.taken_from_the_log() else set(self._receivers)
