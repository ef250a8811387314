"""What the pages and the API read: the daemon's latest views, and the database through a connection of their own."""

import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from starlette.exceptions import HTTPException

from adapters.daemon.service import Daemon
from adapters.files.templating import Templates
from adapters.files.version import VERSION
from adapters.journal.copies.desk_copies import DeskCopies
from adapters.journal.copies.mirrors import Mirrors
from adapters.journal.copies.standing_copies import StandingCopies
from adapters.journal.copies.standing_copy import shared_timetable
from adapters.store.database import Store
from adapters.store.lookup import recent_rejections, recent_releases
from adapters.web.gantt import lay_out
from adapters.web.incident_accounts import account_of
from adapters.web.words import duration, is_link
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import Order
from dispatcher.floor.wording import clock_time, figure
from schemas.cells import DispatchingSettings
from schemas.errors import unknown
from schemas.storehouse import StorehousePlan
from schemas.views import CellTimes, CellView, DaemonView

TEMPLATES = Templates("adapters.web")
# A page with no news is drawn again this often, because its now line moves.
_REDRAW_SECONDS = 10

# How long a request that comes just after the start waits for the cell's first plan.
_FIRST_PLAN_SECONDS = 5.0

_Result = TypeVar("_Result")


def _with_store(
    cell: DispatchingCell[Order], database: Path, question: Callable[..., _Result], *arguments: object
) -> _Result:
    with Store.read(database) as store:
        return question(cell, store, *arguments)


def _warm_up(cell: DispatchingCell[Order]) -> None:
    """Makes the other process load the kernels, and the modules that the pages' questions share."""
    shared_timetable(cell)


class Board:
    def __init__(self, daemon: Daemon, closing: threading.Event) -> None:
        self.daemon = daemon
        self.closing = closing
        self.mirrors = Mirrors(daemon.file.database)
        self.desks = DeskCopies(daemon.file.database)
        # However many screens show a page, it is drawn once for each change.
        self._drawn = lru_cache(maxsize=64)(self._draw)
        self._copies = StandingCopies(daemon.file.database, self._open_orders)

    def overview(self) -> DaemonView:
        daemon = self.daemon
        troubles = self.daemon.troubles()
        plant = daemon.plant
        views = daemon.views.cells
        return DaemonView(
            plant=plant.plant.name,
            version=VERSION,
            healthy=not troubles,
            troubles=troubles,
            outputs=daemon.write_back.views(),
            waits=daemon.peers.waits(),
            compiling=daemon.compiling(),
            sources=daemon.polling.views(),
            broker_connected=daemon.broker_status.connected,
            shadow=plant.plant.shadow,
            timezone=plant.plant.timezone,
            outbox=self.read(lambda store: store.rows("SELECT count(*) FROM outbox WHERE NOT retained")[0][0]),
            cells=[views[name] for name in plant.cells if name in views],
        )

    def known(self, name: str) -> str:
        if name not in self.daemon.plant.cells:
            raise HTTPException(404, unknown("cell", name, self.daemon.plant.cells))
        return name

    def cell(self, name: str) -> CellView:
        if not self.daemon.views.wait_for(self.known(name), _FIRST_PLAN_SECONDS):
            raise HTTPException(503, f"cell {name} has no plan yet")
        return self.daemon.views.cells[name]

    def dispatching(self, name: str) -> DispatchingSettings:
        """The settings of a cell that has orders, and a plan."""
        kind = self.cell(name).kind
        settings = self.daemon.plant.cells[name]
        if not isinstance(settings, DispatchingSettings):
            raise HTTPException(404, f"cell {name} is a {kind} cell, which has no orders")
        return settings

    def consult(self, name: str, question: Callable[..., _Result], *arguments: object) -> _Result:
        """Calls `question(cell, *arguments)` on an up-to-date copy of the cell, which it must leave as it was.

        For a large cell that happens in another process, so all of it must be fit to pickle. The answer should hold
        only what the page shows.
        """
        self.dispatching(name)
        answer: _Result = self._copies.ask(name, question, *arguments)
        return answer

    def consult_with_records(self, name: str, question: Callable[..., _Result], *arguments: object) -> _Result:
        """As `consult`, and calls `question(cell, store, *arguments)`."""
        answer: _Result = self.consult(name, _with_store, self.daemon.file.database, question, *arguments)
        return answer

    def preview(self, name: str, question: Callable[..., _Result], *arguments: object) -> _Result:
        """As `consult`, for a question that tries something out. That takes long, and pages do not wait for it."""
        self.dispatching(name)
        answer: _Result = self._copies.preview(name, question, *arguments)
        return answer

    def times(self, name: str) -> CellTimes:
        view = self.cell(name)
        if view.learned is None:
            raise HTTPException(404, f"cell {name} is a {view.kind} cell, whose jobs are not timed")
        return view.learned

    def read(self, query: Callable[[Store], _Result]) -> _Result:
        with Store.read(self.daemon.file.database) as store:
            return query(store)

    def edition(self) -> tuple[object, ...]:
        """Differs whenever the pages would."""
        return self.daemon.views.version, tuple(self.daemon.troubles()), time.monotonic() // _REDRAW_SECONDS

    def live_part(self, cell: str | None) -> str:
        return self._drawn(cell, self.edition())

    def now(self) -> float:
        """On the events clock, the time of the latest plan."""
        planned = [view.plan.at for view in list(self.daemon.views.cells.values())]
        if self.daemon.plant.plant.clock == "wall":
            return max([time.time(), *planned])
        return max(planned, default=time.time())

    def page_values(self) -> dict[str, object]:
        """What every template can use."""
        plant = self.daemon.plant.plant
        now = self.now()
        for name in self.daemon.plant.cells:
            self._copies.prepare(name, _warm_up)
        return {
            "plant": self.daemon.plant,
            "daemon": self.overview(),
            "now": now,
            "clock": partial(clock_time, now=now, zone=plant.zone),
            "figure": figure,
            "duration": duration,
            "units": lambda units: duration(units * plant.unit_seconds),
            "is_link": is_link,
            "quote": partial(quote, safe=""),
        }

    def _open_orders(self, name: str) -> int:
        view = self.daemon.views.cells.get(name)
        return view.plan.open_orders if view else 0

    def _draw(self, name: str | None, edition: object) -> str:
        plant = self.daemon.plant.plant
        values = self.page_values()
        if name is None:
            clock = partial(clock_time, now=self.now(), zone=plant.zone)
            accounts = [account_of(incident, clock) for incident in reversed(self.daemon.views.incidents.latest)]
            return TEMPLATES.render("overview.html", accounts=accounts, **values)
        if self.known(name) not in self.daemon.views.cells:
            return TEMPLATES.render("starting.html", name=name, **values)
        view = self.cell(name)
        releases, rejections = self.read(lambda store: (recent_releases(store, name), recent_rejections(store, name)))
        if isinstance(view.plan, StorehousePlan):
            return TEMPLATES.render("storehouse.html", cell=view, rejections=rejections, **values)
        chart = lay_out(view, self.now() if plant.clock == "wall" else view.plan.at, plant.zone)
        return TEMPLATES.render("cell.html", cell=view, chart=chart, releases=releases, rejections=rejections, **values)
