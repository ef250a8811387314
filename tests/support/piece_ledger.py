"""A plain count of pieces and material. It knows only what was sent to a cell and what came back."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple


class Kind(NamedTuple):
    settings: str
    # For each step, the machines that can do it. Both parts take this route.
    route: list[str]
    is_line: bool = False


def _both(part):
    return "".join(f'parts.{name} = {{ {part}, material = "steel" }}\n' for name in ("top", "base"))


_SHOP = 'kind = "lot-streaming"\nmachines = ["m", "n", "o"]\nassemblies = [["top", "base"]]\n' + _both(
    "route = [{ m = 2, n = 3 }, { n = 1, o = 1 }], setup = 1"
)
CELLS = {
    "one cutter": Kind('kind = "priority"\nmachines = ["m"]\n' + _both("time = 2"), ["m"]),
    "two cutters": Kind('kind = "priority"\nmachines = ["m", "n"]\n' + _both("time = 2"), ["mn"]),
    "line": Kind('kind = "conwip"\nmachines = ["m", "n"]\ncards = 3\n' + _both("times = [2, 3]"), ["m"], is_line=True),
    "unsplit shop": Kind(_SHOP + 'split = "none"\n', ["mn", "no"]),
    "split shop": Kind(_SHOP + 'split = "unequal"\ntransfer_lot = 2\n', ["mn", "no"]),
}


@dataclass
class Account:
    part: str
    # Ordered, remade, or made on top.
    owed: int
    # By step.
    waiting: Counter
    # Of those that wait for the first step, the pieces whose material has been taken.
    supplied: int = 0
    good: int = 0
    scrap: int = 0
    short: int = 0


@dataclass
class Ticket:
    release: str
    order: str
    machine: str
    step: int
    pieces: int
    material: int = 0
    started: bool = False


class Ending(NamedTuple):
    """What the end of a job changed."""

    ticket: Ticket
    good: int
    scrap: int
    rest: int
    short: int
    # Pieces beyond the job's own: all of them, and those that came off the order's waiting ones.
    extra: int
    borrowed: int


@dataclass
class PieceLedger:
    steps: int
    remakes: bool
    stock: int
    accounts: dict = field(default_factory=dict)
    tickets: dict = field(default_factory=dict)

    def order(self, name, part, pieces):
        self.accounts[name] = Account(part, pieces, Counter({1: pieces}))

    def in_work(self, name):
        return sum(ticket.pieces for ticket in self.tickets.values() if ticket.order == name)

    def left(self, name):
        return self.accounts[name].waiting.total() + self.in_work(name)

    def begin(self, job, only_new=False):
        """`job` is a release, or a job in the plan. It takes pieces that have come back first, unless `only_new`."""
        ticket = Ticket(job.release, job.order, job.machine, job.step or 1, job.quantity or 1)
        account = self.accounts[job.order]
        account.waiting[ticket.step] -= ticket.pieces
        assert account.waiting[ticket.step] >= 0, f"{job} takes pieces that are not there"
        if ticket.step == 1:
            supplied = 0 if only_new else min(ticket.pieces, account.supplied)
            account.supplied -= supplied
            assert account.supplied <= account.waiting[1], f"{job} takes new pieces that are not there"
            ticket.material = ticket.pieces - supplied
            self.stock -= ticket.material
        self.tickets[ticket.release] = ticket
        return ticket

    def withdraw(self, release):
        ticket = self.tickets.pop(release)
        assert not ticket.started, f"{release} had started"
        account = self.accounts[ticket.order]
        account.waiting[ticket.step] += ticket.pieces
        if ticket.step == 1:
            account.supplied += ticket.pieces - ticket.material
            self.stock += ticket.material

    def end(self, release, good, scrap=0, final=False):
        ticket = self.tickets.pop(release)
        account = self.accounts[ticket.order]
        missing = max(0, ticket.pieces - good - scrap)
        extra = max(0, good + scrap - ticket.pieces)
        ending = Ending(
            ticket,
            good=good,
            scrap=scrap,
            rest=0 if final else missing,
            short=missing if final else 0,
            extra=extra,
            borrowed=min(extra, account.waiting[1] - account.supplied),
        )
        self._post(ending, 1)
        return ending

    def reopen(self, ending):
        self._post(ending, -1)
        ending.ticket.started = True
        self.tickets[ending.ticket.release] = ending.ticket

    def rework(self, name, step, pieces):
        account = self.accounts[name]
        account.good -= pieces
        account.waiting[step] += pieces
        if step == 1:
            account.supplied += pieces

    def _post(self, ending, sign):
        account = self.accounts[ending.ticket.order]
        step = ending.ticket.step
        remade = ending.scrap if self.remakes else 0
        if step == self.steps:
            account.good += sign * ending.good
        else:
            account.waiting[step + 1] += sign * ending.good
        account.waiting[step] += sign * ending.rest
        account.waiting[1] += sign * (remade - ending.borrowed)
        if step == 1:
            account.supplied += sign * ending.rest
        self.stock -= sign * ending.extra
        account.scrap += sign * ending.scrap
        account.short += sign * ending.short
        account.owed += sign * (remade + ending.extra - ending.borrowed)
