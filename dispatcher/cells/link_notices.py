"""What a decision tells other cells of linked orders.

A fact, such as a finish or a hold, is told at once. A date is told again only when it has moved beyond a tolerance,
and only by a full decision, since a brief one may not have planned every order.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isclose
from typing import Generic

from dispatcher.cells.drafts import Draft
from dispatcher.floor.floor import Floor
from dispatcher.floor.links import Audience, Need, Standing, WatchedLink
from dispatcher.floor.orders import Link, OrderT
from dispatcher.floor.precedence import Precedence
from schemas.events import OrderInCell
from schemas.limits import LONGEST_LINK_CHAIN, LONGEST_LINK_REASON
from schemas.links import LinkNeeded, LinkProgress
from schemas.messages import Notice

# A date has moved when it differs by this share of the time until then, and by a minute or a shorter time unit.
_DATE_TOLERANCE = 0.05
_MINUTE = 60.0
_PENALTY_TOLERANCE = 0.1
# Cells that feed each other could move each other's dates for ever. After this many exchanges within a minute, with no
# news from the floor, only facts are told.
_MOST_EXCHANGES = 12

# By follower: when it needs what it awaits to be here, and what each time unit beyond that costs.
Wanted = Mapping[str, tuple[float | None, float]]


def link_notices(floor: Floor[OrderT], draft: Draft, wanted: Wanted, version: int, brief: bool) -> list[Notice]:
    """`version` is the decision's number."""
    teller = _Teller(floor, draft, version, brief)
    notices = []
    for number, (to, event) in enumerate([*teller.needs(wanted), *teller.progress()], 1):
        sent = event.model_copy(update={"id": f"link/{floor.cell}/{version}/{number}"})
        payload = sent.model_dump(mode="json", exclude_defaults=True)
        notices.append(Notice(cell=floor.cell, to=to, type=event.type, payload=payload))
    return notices


def note_told(floor: Floor[OrderT], notices: list[Notice]) -> None:
    links = floor.links
    if not links:
        return
    links.note_told(notices)
    if notices:
        if not links.exchanges or floor.clock.now >= links.exchanges_since + _MINUTE:
            links.exchanges = 0
            links.exchanges_since = floor.clock.now
        links.exchanges += 1


class _Teller(Generic[OrderT]):
    def __init__(self, floor: Floor[OrderT], draft: Draft, version: int, brief: bool) -> None:
        self._floor = floor
        self._draft = draft
        self._version = version
        self._brief = brief
        self._precedence = Precedence(floor)
        links = floor.links
        is_chasing = links.exchanges >= _MOST_EXCHANGES and floor.clock.now < links.exchanges_since + _MINUTE
        self._facts_only = brief or is_chasing

    def needs(self, wanted: Wanted) -> Iterator[tuple[str, LinkNeeded]]:
        watches = self._floor.links.watches
        for label in sorted(watches):
            watch = watches[label]
            followers = {each.order: each for each in self._precedence.linked_to(label) if not each.cancelled}
            for name, follower in followers.items():
                link = next(each for each in follower.links if each.label == label)
                told = watch.told.get(name)
                need = self._need(follower, link, wanted, told)
                if told is None or watch.retell or self._need_differs(told, need):
                    yield watch.cell, self._needed(watch, need)
            for name in sorted(watch.told.keys() - followers.keys()):
                gone = self._floor.book.find(name)
                why = "was cancelled" if gone and gone.cancelled else None
                needed = self._needed(watch, Need(self._floor.cell, name))
                yield watch.cell, needed.model_copy(update={"withdrawn": True, "why": why})

    def progress(self) -> Iterator[tuple[str, LinkProgress]]:
        audiences = self._floor.links.audiences
        for name in sorted(audiences):
            for cell, audience in sorted(audiences[name].items()):
                standing = self._standing(name, audience)
                if audience.told is None or audience.retell or self._standing_differs(audience.told, standing):
                    yield cell, self._progress(name, audience, standing)

    def _need(self, follower: OrderT, link: Link, wanted: Wanted, told: Need | None) -> Need:
        floor = self._floor
        behind = self._precedence.behind(follower.order)
        need = Need(floor.cell, follower.order, chain=tuple(sorted(behind)[:LONGEST_LINK_CHAIN]))
        if link.label not in follower.awaits and told:
            # It only watches for a finish to be taken back, and the dates no longer matter.
            return replace(told, chain=need.chain)
        if follower.held:
            return need
        here = [follower, *(floor.book.open.get(each.order) for each in behind if each.cell == floor.cell)]
        going = [each for each in here if each and not each.held and not each.cancelled]
        rushed = any(each.rush is not None or floor.links.rush_of(each.order) is not None for each in going)
        if self._brief and told:
            return replace(told, rushed=rushed, chain=need.chain)
        here_by, penalty = wanted.get(follower.order, (None, 0.0))
        if here_by is None:
            return replace(need, rushed=rushed)
        by = max(0.0, here_by - link.transfer * floor.clock.unit_seconds)
        return replace(need, by=by, penalty=penalty, rushed=rushed)

    def _need_differs(self, told: Need, need: Need) -> bool:
        if (told.rushed, told.chain, told.by is None) != (need.rushed, need.chain, need.by is None):
            return True
        costs_the_same = isclose(told.penalty, need.penalty, rel_tol=_PENALTY_TOLERANCE)
        return not self._facts_only and (self._has_moved(told.by, need.by) or not costs_the_same)

    def _standing(self, name: str, audience: Audience) -> Standing:
        book = self._floor.book
        told = audience.told
        order = book.find(name)
        if order is None:
            if told and told.state in ("finished", "cancelled"):
                return told
            if name in book.closed:
                return Standing("finished" if book.closed[name] == "finished" else "cancelled")
            if audience.long_closed:
                return Standing("finished", why="was closed too long ago to tell how, and is taken to be finished")
            return Standing("unknown")
        if order.cancelled:
            return Standing("cancelled", good=order.finished)
        short = max(0, order.quantity - (order.released + order.unreleased - order.lost))
        if name not in book.open:
            return Standing("finished", book.retired[name].at, order.finished, short)
        if order.held:
            return Standing("held", good=order.finished, short=short)
        if self._brief and told and told.state in ("open", "blocked"):
            return replace(told, good=order.finished, short=short)
        if (end := self._forecast(name)) is not None or name not in self._draft.blocked:
            return Standing("open", end, order.finished, short)
        return Standing("blocked", None, order.finished, short, self._draft.blocked[name][:LONGEST_LINK_REASON])

    def _forecast(self, name: str) -> float | None:
        """An order has none while a job of it is on a machine that is down with no end in sight."""
        floor = self._floor
        machines = [floor.machines.by_name.get(job.release.machine) for job in floor.jobs.of_order(name)]
        down = [machine for machine in machines if machine and machine.is_down]
        if any((machine.down_until or 0.0) <= floor.clock.now for machine in down):
            return None
        if down and not floor.book.open[name].unreleased and name not in self._draft.incomplete:
            return self._draft.ends.get(name)
        return self._draft.end_of(name)

    def _standing_differs(self, told: Standing, now: Standing) -> bool:
        if (told.state, told.short, told.why, told.ends is None) != (now.state, now.short, now.why, now.ends is None):
            return True
        if now.state == "finished":
            return told.good != now.good or not isclose(told.ends or 0.0, now.ends or 0.0, rel_tol=0, abs_tol=1e-3)
        return not self._facts_only and self._has_moved(told.ends, now.ends)

    def _has_moved(self, told: float | None, now: float | None) -> bool:
        if told is None or now is None:
            return False
        clock = self._floor.clock
        tolerance = max(min(_MINUTE, clock.unit_seconds), _DATE_TOLERANCE * abs(min(told, now) - clock.now))
        return abs(told - now) > tolerance

    def _needed(self, watch: WatchedLink, need: Need) -> LinkNeeded:
        return LinkNeeded(
            sender=need.cell,
            version=self._version,
            since=self._version if watch.since is None else watch.since,
            order=watch.order,
            follower=need.follower,
            by=need.by,
            penalty=need.penalty,
            rushed=need.rushed,
            chain=[OrderInCell(cell=each.cell, order=each.order) for each in need.chain],
        )

    def _progress(self, name: str, audience: Audience, standing: Standing) -> LinkProgress:
        return LinkProgress(
            sender=self._floor.cell,
            version=self._version,
            answers=audience.since,
            order=name,
            state=standing.state,
            ends=standing.ends,
            good=standing.good,
            short=standing.short,
            why=standing.why,
        )
