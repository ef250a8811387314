"""Tells the demo's day in chapters. All that it says of the dispatcher is read from its plans and releases."""

import textwrap
from collections import Counter
from datetime import tzinfo

from adapters.cli.demo_day import DESK
from adapters.daemon.incidents import SETTLING_SECONDS, Incident
from adapters.daemon.views import LatestViews
from adapters.web.incident_accounts import account_of, named
from dispatcher.floor.wording import lateness
from schemas.messages import Release
from schemas.products import CustomerOrderView, DeskPlan
from schemas.times import to_datetime

_WIDTH = 100
_MARGIN = " " * len("07:00  ")
_HOUR = 3600


class Narrator:
    def __init__(self, views: LatestViews, board: str, zone: tzinfo, start: float) -> None:
        self._views = views
        self._board = board.rstrip("/")
        self._zone = zone
        self._now = start
        self._next_tally = start + _HOUR
        self._chapters = 0
        self._releases: list[Release] = []
        self._told: set[tuple[str, float]] = set()
        # The machines that are down and the rushed orders, until it has been told how they came out.
        self._broken: dict[str, Incident] = {}
        self._rushed: dict[str, CustomerOrderView] = {}

    def hear(self, release: Release) -> None:
        self._releases.append(release)

    def catch_up(self, now: float) -> None:
        """To be called whenever the dispatcher has dealt with an instant."""
        self._now = now
        desk = self._desk()
        if desk is None:
            return
        if not self._chapters:
            self._tell_orders(desk)
            return
        for incident in self._views.incidents.latest:
            if (incident.subject, incident.at) not in self._told and now > incident.at + SETTLING_SECONDS:
                self._tell_incident(incident)
        self._tell_repairs()
        self._tell_rushes_done(desk)
        if now >= self._next_tally:
            self._next_tally += _HOUR
            self._say(_tally(desk), at=now, apart=True)

    def close(self) -> None:
        if desk := self._desk():
            self._begin("The demo stops early" if desk.open_orders else "The day ends", self._now)
            self._say(f"{_tally(desk)} The dispatcher gave out {len(self._releases)} jobs in the whole plant.")

    def _desk(self) -> DeskPlan | None:
        view = self._views.cells.get(DESK)
        return view.plan if view and isinstance(view.plan, DeskPlan) else None

    def _tell_orders(self, desk: DeskPlan) -> None:
        orders = desk.orders
        way = [leg.cell for leg in orders[0].way] if orders else []
        first = next((each for each in self._releases if each.cell in way), None)
        if first is None:
            return
        products = sorted({order.product for order in orders})
        self._begin("Orders come", self._now)
        self._say(
            f"Customers have sent {len(orders)} orders for {named([f'{product}s' for product in products])},"
            f" and more will follow. Each goes through {named(way)}."
        )
        late = [order.order for order in orders if order.late]
        outlook = f"It already sees which will be late: {named(late)}." if late else "It expects none to be late."
        self._say(f"The dispatcher plans them all, and tells each machine its next job when it is free. {outlook}")
        self._say(f"The first job is for {first.machine}: {first.reason}")
        self._point_to(f"/cells/{DESK}/orders")

    def _tell_incident(self, incident: Incident) -> None:
        self._told.add((incident.subject, incident.at))
        account = account_of(incident, self._clock)
        self._begin("A machine breaks" if incident.kind == "breakdown" else "A rush arrives", incident.at)
        self._say(account.happened)
        for heading, sentences in (("What the dispatcher did", account.answers), ("For customers", account.effects)):
            self._say(f"{heading}:")
            for sentence in sentences:
                self._say(f"- {sentence}")
        self._point_to(account.page)
        plan = incident.after[incident.cell].plan
        if incident.kind == "breakdown":
            self._broken[incident.subject] = incident
        elif isinstance(plan, DeskPlan):
            self._rushed |= {each.order: each for each in plan.orders if each.order == incident.subject}

    def _tell_repairs(self) -> None:
        for name, incident in list(self._broken.items()):
            machine = next(each for each in self._views.cells[incident.cell].machines if each.name == name)
            if machine.state == "down":
                continue
            del self._broken[name]
            meanwhile = Counter(
                each.machine
                for each in self._releases
                if each.cell == incident.cell and each.machine != name and each.at >= incident.at
            )
            words = f"Machine {name} is back" + (f", and works on {machine.job.order}." if machine.job else ".")
            for other, jobs in meanwhile.items():
                words += f" Meanwhile, {other} was given {jobs} {'job' if jobs == 1 else 'jobs'}."
            self._say(words, at=self._now, apart=True)

    def _tell_rushes_done(self, desk: DeskPlan) -> None:
        for name in self._rushed.keys() - {order.order for order in desk.orders}:
            due = self._rushed.pop(name).due
            outcome = "" if due is None else f", {lateness(desk.at, due)}"
            self._say(f"The rushed order {name} is finished{outcome}.", at=desk.at, apart=True)

    def _begin(self, title: str, at: float) -> None:
        self._chapters += 1
        self._say(f"{self._chapters}. {title.upper()}", at=at, apart=True)

    def _point_to(self, page: str) -> None:
        print(f"{_MARGIN}See it: {self._board}{page}", flush=True)

    def _say(self, words: str, *, at: float | None = None, apart: bool = False) -> None:
        lead = _MARGIN if at is None else f"{self._clock(at)}  "
        lines = textwrap.fill(words, _WIDTH, initial_indent=lead, subsequent_indent=_MARGIN, break_on_hyphens=False)
        print(f"\n{lines}" if apart else lines, flush=True)

    def _clock(self, instant: float) -> str:
        return f"{to_datetime(instant, self._zone):%H:%M}"


def _tally(desk: DeskPlan) -> str:
    finished, late = (desk.totals.finished, desk.totals.late) if desk.totals else (0, 0)
    words = f"Customers' orders: {finished} finished ({late} late)"
    if desk.open_orders:
        words += f", {desk.open_orders} open ({desk.at_risk_count} expected late)"
    return f"{words}."
