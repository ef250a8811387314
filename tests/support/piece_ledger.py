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
    # Ordered or to be remade.
    owed: int
    # The pieces that material was taken for. Those beyond what is owed were made on top.
    begun: int = 0
    # By step, of those that were begun.
    between: Counter = field(default_factory=Counter)
    good: int = 0
    scrap: int = 0
    short: int = 0

    @property
    def new(self):
        return max(0, self.owed - self.begun)

    @property
    def on_top(self):
        return max(0, self.begun - self.owed)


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
    extra: int


@dataclass
class PieceLedger:
    steps: int
    remakes: bool
    first_stock: int
    accounts: dict = field(default_factory=dict)
    tickets: dict = field(default_factory=dict)

    def order(self, name, part, pieces):
        self.accounts[name] = Account(part, pieces)

    def in_work(self, name):
        return sum(ticket.pieces for ticket in self.tickets.values() if ticket.order == name)

    def left(self, name):
        return self.accounts[name].new + self.accounts[name].between.total() + self.in_work(name)

    @property
    def stock(self):
        return self.first_stock - sum(account.begun for account in self.accounts.values())

    def begin(self, job, only_new=False):
        """`job` is a release, or a job in the plan. It takes pieces that have come back first, unless `only_new`."""
        ticket = Ticket(job.release, job.order, job.machine, job.step or 1, job.quantity or 1)
        account = self.accounts[job.order]
        old = 0 if only_new else min(ticket.pieces, account.between[ticket.step])
        ticket.material = ticket.pieces - old
        assert ticket.material <= (account.new if ticket.step == 1 else 0), f"{job} takes pieces that are not there"
        account.between[ticket.step] -= old
        account.begun += ticket.material
        self.tickets[ticket.release] = ticket
        return ticket

    def withdraw(self, release):
        ticket = self.tickets.pop(release)
        assert not ticket.started, f"{release} had started"
        account = self.accounts[ticket.order]
        account.between[ticket.step] += ticket.pieces - ticket.material
        account.begun -= ticket.material

    def end(self, release, good, scrap=0, final=False):
        ticket = self.tickets.pop(release)
        missing = max(0, ticket.pieces - good - scrap)
        extra = max(0, good + scrap - ticket.pieces)
        ending = Ending(
            ticket, good=good, scrap=scrap, rest=0 if final else missing, short=missing if final else 0, extra=extra
        )
        self._post(ending, 1)
        return ending

    def reopen(self, ending):
        self._post(ending, -1)
        ending.ticket.started = True
        self.tickets[ending.ticket.release] = ending.ticket

    def rework(self, name, step, pieces):
        self.accounts[name].good -= pieces
        self.accounts[name].between[step] += pieces

    def _post(self, ending, sign):
        account = self.accounts[ending.ticket.order]
        step = ending.ticket.step
        if step == self.steps:
            account.good += sign * ending.good
        else:
            account.between[step + 1] += sign * ending.good
        account.between[step] += sign * ending.rest
        account.begun += sign * ending.extra
        account.scrap += sign * ending.scrap
        account.short += sign * ending.short
        if self.remakes:
            account.owed += sign * ending.scrap
