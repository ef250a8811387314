"""The other daemons of the plant, as their retained status messages show them.

A broker keeps nothing for a daemon that has never subscribed, and a broker that is killed forgets. So whenever a peer
shows itself anew, to a new connection of ours or on one of its own, our cells tell its cells all that still holds.
A daemon whose cells deal with no cell elsewhere does not listen for peers.
"""

import logging
import time
from collections.abc import Callable, Iterator

from pydantic import ValidationError

from adapters.daemon.views import LatestViews
from adapters.mqtt.session import Delivery, Session
from schemas.events import Tick
from schemas.links import NoticeEvent
from schemas.messages import Status
from schemas.plant import STATUS_LEVEL, Plant

log = logging.getLogger(__name__)

# A cell is called away only after this long, so that retained messages can come and a reconnection goes unremarked.
_AWAY_SECONDS = 2.0
_OWN_STATUS_SECONDS = 10.0
_MOST_NAMED = 5


class Peers:
    def __init__(
        self,
        session: Session,
        plant: Callable[[], Plant],
        views: LatestViews,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._session = session
        self._plant = plant
        self._views = views
        self._clock = clock
        self._branch = f"{plant().mqtt.prefix}/{STATUS_LEVEL}/"
        self._connected = False
        self._subscribed_at: float | None = None
        self._hears_itself = False
        # By topic, as heard on this connection.
        self._statuses: dict[str, Status] = {}
        # A cell that keeps no list of its neighbours shows them by what it tells, so a start begins with that.
        self._to_retell = set(plant().known_cells)
        self._missing_since: dict[str, float] = {}
        self._away: frozenset[str] = frozenset()
        # By our own cell: the cells that its journal last called away.
        self._told: dict[str, frozenset[str]] = {}

    @property
    def trouble(self) -> str | None:
        since = self._subscribed_at
        if since is None or self._hears_itself or self._clock() - since < _OWN_STATUS_SECONDS:
            return None
        return f"the other daemons cannot be seen: the broker must let this one read {self._branch}+"

    def open(self) -> None:
        """Call it once the daemon's own subscriptions stand, so that it hears the answers to what it retells."""
        self._connected = True

    def close(self) -> None:
        self._connected = False
        self._subscribed_at = None
        self._hears_itself = False
        self._statuses = {}
        self._missing_since = {}

    def hear(self, delivery: Delivery) -> None:
        """Anyone may publish on these topics, so what is no status counts as none."""
        if not delivery.topic.startswith(self._branch):
            return
        if delivery.topic == self._plant().status_topic:
            self._hears_itself = True
            return
        before = self._statuses.pop(delivery.topic, None)
        try:
            status = Status.model_validate_json(delivery.payload)
        except ValidationError:
            return
        if status.state == "online":
            self._statuses[delivery.topic] = status
            # A status is published when it changes and on each connection, so the same again is a new connection.
            if before is None or before == status or before.cells != status.cells:
                self._to_retell.update(status.cells)

    def pulse(self) -> list[tuple[str, Tick]]:
        """The ticks that are now to be journalled, each with its cell."""
        if not self._connected:
            return []
        neighbours = self._views.neighbours_elsewhere(self._plant().cells)
        if neighbours and self._subscribed_at is None:
            self._session.subscribe(f"{self._branch}+")
            self._subscribed_at = self._clock()
        self._find_away(neighbours)
        return [*self._absences(), *self._retellings()]

    def waits(self) -> list[str]:
        """What waits for a cell that is away, in plain words. Any thread may ask."""
        neighbours = dict(self._views.neighbours)
        return [
            _spoken(cell, away, orders)
            for cell in self._plant().cells
            if cell in neighbours
            for away, orders in sorted(neighbours[cell].waiting.items())
            if away in self._away
        ]

    def _find_away(self, neighbours: set[str]) -> None:
        now = self._clock()
        missing = neighbours.difference(*(status.cells for status in self._statuses.values()))
        self._missing_since = {cell: self._missing_since.get(cell, now) for cell in missing}
        known = self._away.union(*(each.away or () for each in list(self._views.neighbours.values())))
        away = {cell for cell, since in self._missing_since.items() if cell in known or now - since >= _AWAY_SECONDS}
        for cell in sorted(away - self._away):
            log.warning("cell %s is away: no daemon that runs it is online. Work that does not need it goes on", cell)
        for cell in sorted((self._away - away) & neighbours):
            log.info("cell %s is back", cell)
        self._away = frozenset(away)

    def _absences(self) -> Iterator[tuple[str, Tick]]:
        for cell in self._plant().cells:
            neighbours = self._views.neighbours.get(cell)
            if neighbours and neighbours.away is not None and self._told.get(cell, neighbours.away) != self._away:
                self._told[cell] = self._away
                yield cell, Tick(away=sorted(self._away))

    def _retellings(self) -> list[tuple[str, Tick]]:
        cells = self._plant().cells
        others = sorted(self._to_retell - cells.keys())
        self._to_retell = set()
        return [
            (cell, Tick(retell=other))
            for other in others
            for cell, settings in cells.items()
            if any(issubclass(event, NoticeEvent) for event in settings.events.values())
        ]


def _spoken(cell: str, away: str, orders: list[str]) -> str:
    names = ", ".join(orders[:_MOST_NAMED])
    if len(orders) > _MOST_NAMED:
        names += f" and {len(orders) - _MOST_NAMED} more"
    waiting = f"order {names} waits" if len(orders) == 1 else f"orders {names} wait"
    return f"cell {away} is away, and in cell {cell} {waiting} for it"
