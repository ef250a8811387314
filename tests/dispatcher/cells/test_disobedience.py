"""Random disobedient reports. The bench checks at each step that a restart would give the same state."""

import os
from random import Random

import pytest

from schemas.messages import Release, Withdrawn
from tests.support.bench import Bench, at
from tests.support.piece_ledger import CELLS, PieceLedger

SEEDS = range(40 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 2)
ORDERS = {"a": "top", "b": "base", "c": "top", "d": "base"}
STOCK = 1000

everywhere = pytest.mark.parametrize(
    ("cell", "on_scrap", "seed"),
    [(cell, policy, seed) for cell in CELLS for policy in ("remake", "close") for seed in SEEDS],
)


class Shift:
    """A cell with four orders. Its `log` is what was sent and what came back, for reading a failure."""

    def __init__(self, cell, on_scrap, seed):
        self.random = Random(f"{cell} {on_scrap} {seed}")
        self.kind = CELLS[cell]
        policy = 'on_scrap = "remake"' if on_scrap == "remake" else ""
        method = self.random.choice(["abc", "edd"])
        self.bench = Bench(f'{self.kind.settings}budget_ms = 1\nmethod = "{method}"\n{policy}')
        self.machines = sorted(set("".join(self.kind.route)))
        self.sizes = {name: self.random.randint(2, 6) for name in ORDERS}
        self.send("stock.changed", material="steel", quantity=STOCK)
        for name, part in ORDERS.items():
            due = at(self.random.randint(10, 90))
            self.send("order.arrived", order=name, part=part, quantity=self.sizes[name], due=due)

    @property
    def floor(self):
        return self.bench.cell.floor

    def send(self, event_type, **fields):
        """Returns what came back, or None if the event was rejected, which must change nothing."""
        bench = self.bench
        seen = len(bench.messages)
        refusals = len(bench.refusals)
        before = bench.cell.save()
        print(bench.now + 1, event_type, fields)
        bench.batch([(event_type, fields)], bench.now + 1)
        if len(bench.refusals) > refusals:
            print("    rejected:", bench.refusals[-1])
            assert (bench.cell.save(), bench.messages[seen:]) == (before, [])
            return None
        for each in bench.messages[seen:]:
            if isinstance(each, Release | Withdrawn):
                print("   ", each.channel, each.model_dump(include={"release", "order", "machine", "step", "quantity"}))
        return bench.messages[seen:]

    def obey(self, send):
        """Does as told until nothing is left."""
        for name in ORDERS:
            send("order.resumed", order=name)
        for _ in range(200):
            for job in list(self.floor.jobs.open.values()):
                send("job.finished", release=job.id)
            if not self.floor.book.open:
                return
            for machine in self.bench.cell.settings.machines:
                send("machine.ready", machine=machine)
        pytest.fail(f"still open: {self.floor.book.open}")


class HonestOperator:
    """Does what it likes, and says so. The ledger follows what it did."""

    def __init__(self, shift, remakes):
        self.shift = shift
        self.random = shift.random
        self.ledger = PieceLedger(steps=len(shift.kind.route), remakes=remakes, first_stock=STOCK)
        self.issued = set()
        self.finishes = []
        self.endings = {}
        for name, part in ORDERS.items():
            self.ledger.order(name, part, shift.sizes[name])

    def act(self):
        tickets = list(self.ledger.tickets.values())
        on_jobs = [self.start, self.start, self.finish, self.finish, self.pause]
        others = [self.ready, self.ready, self.start_another, self.reopen, self.rework, self.repeat, self.meddle]
        if tickets and self.random.random() < 0.45:
            self.random.choice(on_jobs)(self.random.choice(tickets))
        else:
            self.random.choice(others)()

    def report(self, event_type, effect=lambda: None, **fields):
        messages = self.shift.send(event_type, **fields)
        if messages is None:
            return False
        for each in messages:
            if isinstance(each, Withdrawn) and each.release != fields.get("release"):
                self.ledger.withdraw(each.release)
        effect()
        for each in messages:
            if isinstance(each, Release) and each.release not in self.issued:
                self.issued.add(each.release)
                self._begin(each)
        self.check()
        return True

    def _begin(self, job):
        """A shop is free to begin a new sub-batch or one that has come back, and no message says which it did."""
        is_shop = self.ledger.steps > 1
        return self.ledger.begin(job, only_new=is_shop and self.shift.floor.jobs.open[job.release].new_pieces > 0)

    def as_told(self, event_type, **fields):
        if event_type == "job.finished":
            self.finish(self.ledger.tickets[fields["release"]], {})
        elif event_type == "machine.ready":
            self.ready(fields["machine"])
        else:
            self.report(event_type, **fields)

    def ready(self, machine=None):
        machine = machine or self.random.choice(self.shift.machines)

        def close_all():
            for ticket in list(self.ledger.tickets.values()):
                if ticket.started and ticket.machine == machine and not self.shift.kind.is_line:
                    self.ledger.end(ticket.release, ticket.pieces)

        assert self.report("machine.ready", close_all, machine=machine)

    def start(self, ticket):
        machine = ticket.machine if ticket.started else self.random.choice(self.shift.kind.route[ticket.step - 1])

        def run():
            ticket.started = True
            ticket.machine = machine

        assert self.report("job.started", run, release=ticket.release, machine=machine)

    def start_another(self):
        name = self.random.choice(list(ORDERS))
        account = self.ledger.accounts[name]
        if self.ledger.in_work(name) or not (account.new or account.between[1]):
            return

        def run():
            job = next(
                job for job in self.shift.bench.plan.jobs if job.order == name and "floor" in (job.release or "")
            )
            self._begin(job).started = True

        machine = self.random.choice(self.shift.kind.route[0])
        step = {"step": 1} if self.ledger.steps > 1 else {}
        assert self.report("job.started", run, order=name, machine=machine, **step)

    def finish(self, ticket, numbers=None):
        if numbers is None:
            fewer = self.random.randint(0, ticket.pieces - 1)
            choices = [{}, {"scrap": 1}, {"quantity": fewer}, {"quantity": fewer, "final": True}]
            choices.append({"quantity": fewer, "scrap": 1})
            if ticket.step == 1 and not self.shift.kind.is_line:
                choices.append({"quantity": ticket.pieces + 2})
            numbers = self.random.choice(choices)
        scrap = numbers.get("scrap", 0)
        good = numbers.get("quantity", ticket.pieces - scrap)

        def end():
            self.endings[ticket.release] = self.ledger.end(ticket.release, good, scrap, "final" in numbers)

        self.finishes.append({"release": ticket.release, **numbers})
        assert self.report("job.finished", end, **self.finishes[-1])

    def pause(self, ticket):
        if ticket.started:
            done = self.random.randint(0, ticket.pieces - 1)
            assert self.report(
                "job.paused", lambda: self.ledger.end(ticket.release, done), release=ticket.release, quantity=done
            )

    def reopen(self):
        """The cell may refuse, if the pieces have gone on."""
        if self.endings:
            release, ending = self.endings.popitem()
            if self.report("job.reopened", lambda: self.ledger.reopen(ending), release=release):
                self.finishes = [each for each in self.finishes if each["release"] != release]
                assert min(self.ledger.accounts[ending.ticket.order].between.values()) >= 0

    def rework(self):
        name = self.random.choice(list(ORDERS))
        good = self.ledger.accounts[name].good
        if good and not self.ledger.left(name):
            step = self.random.randint(1, self.ledger.steps)
            pieces = self.random.randint(1, good)
            assert self.report(
                "order.reworked", lambda: self.ledger.rework(name, step, pieces), order=name, step=step, quantity=pieces
            )

    def repeat(self):
        if self.finishes:
            finish = self.random.choice(self.finishes)
            self.report("job.finished", **finish)
            self.report("job.started", release=finish["release"])

    def meddle(self):
        name = self.random.choice(list(ORDERS))
        if self.ledger.left(name):
            event_type = self.random.choice(["held", "resumed", "rushed", "unrushed", "cancelled"])
            self.report(f"order.{event_type}", order=name) if event_type != "cancelled" else self._cancel_by_mistake(
                name
            )

    def _cancel_by_mistake(self, name):
        for each in self.shift.send("order.cancelled", order=name):
            if isinstance(each, Withdrawn):
                self.ledger.withdraw(each.release)
            elif isinstance(each, Release) and each.release not in self.issued:
                self.issued.add(each.release)
                self._begin(each)
        assert self.report("order.resumed", order=name)

    def check(self):
        ledger = self.ledger
        floor = self.shift.floor
        plan = self.shift.bench.plan
        assert {job.id: job.release.machine for job in floor.jobs.open.values()} == {
            ticket.release: ticket.machine for ticket in ledger.tickets.values()
        }
        assert set(floor.book.open) == {name for name in ORDERS if ledger.left(name)}
        for name, order in floor.book.open.items():
            account = ledger.accounts[name]
            assert (order.finished, order.unreleased + order.in_work) == (account.good, ledger.left(name)), name
            pieces = order.unreleased + order.in_work + order.finished + account.scrap + account.short
            assert pieces == account.owed + account.on_top
        assert floor.stock.available("steel") == ledger.stock
        assert plan.totals.finished == len(ORDERS) - len(floor.book.open)
        if self.shift.kind.is_line:
            assert (
                plan.cards_in_use == len({job.release.card for job in floor.jobs.open.values()}) == len(ledger.tickets)
            )
        for kits in plan.kits or ():
            good = {
                part: sum(each.good for each in ledger.accounts.values() if each.part == part) for part in kits.parts
            }
            assert kits.complete == min(good.values())
            assert kits.waiting == {part: pieces - kits.complete for part, pieces in good.items()}


@pytest.mark.slow
@everywhere
def test_pieces_stock_cards_and_kits_agree_with_a_plain_ledger(cell, on_scrap, seed):
    shift = Shift(cell, on_scrap, seed)
    operator = HonestOperator(shift, remakes=on_scrap == "remake")
    for _ in range(60):
        operator.act()
    shift.obey(operator.as_told)
    assert operator.ledger.tickets == {}


def any_report(shift, releases):
    random = shift.random
    machine = random.choice(shift.bench.cell.settings.machines)
    order = random.choice(list(ORDERS))

    def some(chance, **fields):
        return {name: value for name, value in fields.items() if random.random() < chance}

    names = {"release": random.choice(releases[-6:] or ["c-1"]), "machine": machine, "order": order}
    job = some(0.4, **names) or {"machine": machine}
    place = some(0.15, step=random.randint(1, 3), lot=random.randint(1, 2))
    numbers = some(0.25, quantity=random.randint(0, 7), scrap=random.randint(0, 2))
    reports = [
        *[("machine.ready", {"machine": machine})] * 4,
        *[("job.started", job | place | some(0.2, quantity=random.randint(1, 7)))] * 4,
        *[("job.finished", job | place | numbers | some(0.15, final=True))] * 4,
        *[("job.paused", job | numbers | some(0.3, remaining=random.randint(0, 9)))] * 2,
        *[("job.reopened", job)] * 2,
        ("machine.down", {"machine": machine}),
        ("order.reworked", {"order": order} | place | some(0.7, quantity=random.randint(1, 4))),
        ("order.changed", {"order": order, "quantity": random.randint(1, 8)}),
        ("order.resumed", {"order": order}),
        (f"order.{random.choice(['held', 'cancelled', 'rushed', 'unrushed'])}", {"order": order}),
    ]
    event_type, fields = random.choice(reports)
    return event_type, fields | some(0.5, at=at(shift.bench.now + 1 - random.choice([0, 0, 0, 2, 9])))


@pytest.mark.slow
@everywhere
def test_no_report_however_wrong_late_or_repeated_unbalances_the_cell(cell, on_scrap, seed):
    shift = Shift(cell, on_scrap, seed)
    sent = []
    releases = []
    for _ in range(70):
        is_repeat = sent and shift.random.random() < 0.1
        event_type, fields = shift.random.choice(sent[-4:]) if is_repeat else any_report(shift, releases)
        sent.append((event_type, fields))
        shift.send(event_type, **fields)
        floor = shift.floor
        releases += [release for release in floor.jobs.open if release not in releases]
        lots = shift.bench.cell.view(shift.bench.plan).lots
        for name, order in floor.book.open.items():
            on_machines = sum(job.release.quantity or 1 for job in floor.jobs.of_order(name))
            in_lots = sum(lot.quantity for lot in lots if lot.order == name)
            assert min(order.unreleased, order.finished, order.lost) >= 0, order
            assert order.in_work == (in_lots if len(shift.kind.route) > 1 else on_machines), order
        assert floor.stock.available("steel") <= STOCK
        if shift.kind.is_line:
            assert len({job.release.card for job in floor.jobs.open.values()}) == len(floor.jobs.open)
    shift.obey(shift.send)
    assert (shift.floor.jobs.open, shift.floor.storehouse.requests) == ({}, {})
    assert shift.bench.plan.totals.finished == len(ORDERS)
