"""What each notice from another cell does. Each method returns whether the plan needs another look."""

from dataclasses import replace
from typing import Generic

from dispatcher.floor.ledger import Ledger
from dispatcher.floor.links import Audience, Need, Place, Standing
from dispatcher.floor.orders import OrderT, label_of
from dispatcher.floor.refusal import Refused
from schemas.links import LinkNeeded, LinkProgress, NoticeEvent
from schemas.messages import Rejected


class LinkDesk(Generic[OrderT]):
    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._ledger = ledger
        self._floor = ledger.floor
        self._links = ledger.floor.links
        self._precedence = ledger.precedence

    def needed(self, event: LinkNeeded) -> bool:
        self._require_another_cell(event)
        if event.version <= self._links.version_of_need(event):
            return False
        book = self._floor.book
        audience = self._links.audiences.get(event.order, {}).get(event.sender) or Audience()
        before = audience.needs.get(event.follower)
        need = None if event.withdrawn else Need.of(event)
        if need is None:
            self._links.end_link(event)
            if before and event.why and event.order in book.open:
                gone = f"order {before.label} {event.why}, and no longer waits for order {event.order}"
                self._floor.warn(event, f"{gone}, which stays open here")
        else:
            self._links.audiences.setdefault(event.order, {})[event.sender] = audience
            audience.needs[event.follower] = need
            audience.versions[event.follower] = event.version
            # A cell that asks the same again may have missed the answer.
            audience.retell |= before in (None, need) or event.since > audience.since
            audience.since = max(audience.since, event.since)
            audience.long_closed |= bool(event.arrived_before) and not book.knows(event.order)
            self._reject_cycle(event, before, need)
        if not any(each.rushed for each in audience.needs.values()):
            audience.rush = None
        elif audience.rush is None:
            audience.rush = book.next_ticket()
        if need != before and event.order in book.open:
            book.revision += 1
        return need is not None or before is not None

    def progress(self, event: LinkProgress) -> bool:
        self._require_another_cell(event)
        label = label_of(event.sender, event.order)
        watch = self._links.watches.get(label)
        if watch is None or event.version <= watch.version:
            return False
        if event.answers is not None and (watch.since is None or event.answers < watch.since):
            return False
        before = watch.standing
        watch.standing = standing = Standing.of(event)
        watch.version = event.version
        if before and replace(before, good=standing.good) == standing:
            return False
        self._floor.book.revision += 1
        for follower in self._precedence.linked_to(label):
            had_cleared = label not in follower.awaits
            self._precedence.follow_links(follower)
            waits_again = had_cleared and label in follower.awaits
            if waits_again:
                self._wait_again(event, follower, label)
            if news := _news(before, standing):
                self._floor.warn(event, f"order {follower.order} comes after order {label}, which {news}")
        return True

    def _wait_again(self, event: LinkProgress, follower: OrderT, label: str) -> None:
        reason = f"order {follower.order} waits for order {label} again"
        for job in self._floor.jobs.unstarted_of(follower.order):
            self._ledger.withdraw(job, reason)
        if follower.released:
            self._floor.warn(event, f"{reason}; the work that has started goes on, and the rest waits")

    def _reject_cycle(self, event: LinkNeeded, before: Need | None, need: Need) -> None:
        """The links of this cycle were each accepted before word of the others came. None is chosen to give way."""
        own = Place(self._floor.cell, event.order)
        if own in need.chain and not (before and own in before.chain):
            reason = (
                f"after: makes a cycle, in which order {need.label} waits for order {event.order} and that waits for"
                " it in turn; they are blocked until order.changed gives one of them another `after`"
            )
            self._floor.replies.append(Rejected(cell=own.cell, topic=event.type, reason=reason, id=event.id))

    def _require_another_cell(self, event: NoticeEvent) -> None:
        if event.sender == self._floor.cell:
            raise Refused("sender: must be another cell")


def _news(before: Standing | None, now: Standing) -> str | None:
    """What a supervisor should hear of an awaited order, in words that follow "which"."""
    is_new_state = before is None or before.state != now.state
    if now.state == "cancelled":
        return "is cancelled; resume that order, or change this one's `after`" if is_new_state else None
    if now.state == "finished" and now.why and is_new_state:
        return now.why
    if now.short and (before is None or before.short != now.short):
        if now.state == "finished":
            return f"was finished {now.short} short, with {now.good} good"
        return f"will be {now.short} short"
    return None
