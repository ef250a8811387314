"""Random shifts in a job shop whose orders bring their own steps. The bench also checks restarts and searches."""

import os
from random import Random

import pytest

from schemas.messages import Release, Withdrawn
from tests.dispatcher.cells.test_disobedience import ORDERS, STOCK, Shift, any_report
from tests.support.bench import Bench, at, minutes
from tests.support.shop_rules import (
    FIRM,
    JOB_SHOP,
    MACHINES,
    Passage,
    Supervisor,
    Traveller,
    is_wait,
    machine_step,
    random_step,
    random_steps,
)

SEEDS = range(200 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 6)


class JobShopShift(Shift):
    def __init__(self, seed):
        random = self.random = Random(seed)
        self.cards = random.choice([None, 1, 2, 3])
        self.remakes = random.random() < 0.5
        settings = [
            f'method = "{random.choice(["abc", "abc", "abc", "paper", "edd"])}"',
            f'split = "{random.choice(["none", "equal", "unequal"])}"',
            f'on_scrap = "{"remake" if self.remakes else "report"}"',
            f"freeze = {random.choice([0, 0, 2])}",
            f"cards = {self.cards}" if self.cards else "",
        ]
        print(settings)
        self.bench = Bench(JOB_SHOP + "budget_ms = 1\ntransfer_lot = 2\n" + "\n".join(settings))
        self.send("stock.changed", material="steel", quantity=STOCK)

    def new_orders(self):
        random = self.random
        for number, name in enumerate(ORDERS):
            yield {
                "order": name,
                "part": "blank",
                "quantity": random.randint(1, 6),
                "due": at(random.randint(10, 90)),
                "steps": random_steps(random),
                "after": [other for other in list(ORDERS)[:number] if random.random() < 0.2],
            }

    def obey(self, send):
        """Does as told until nothing is left. The cell is woken only when it has asked to be."""
        for name in ORDERS:
            send("order.resumed", order=name)
        for worker in "uvw":
            send("worker.present", worker=worker)
        for machine in "mno":
            send("machine.ready", machine=machine)
        for _ in range(400):
            if job := next(iter(self.floor.jobs.open.values()), None):
                send("job.finished", release=job.id)
                if job.release.machine != FIRM:
                    send("machine.ready", machine=job.release.machine)
            elif not self.floor.book.open:
                return
            elif idle := [name for name in "mno" if not self.floor.machines[name].ready]:
                send("machine.ready", machine=idle[0])
            else:
                wake_at = self.bench.cell.progress.wake_at
                assert wake_at, f"nothing will wake the cell: {self.bench.plan.blocked}"
                self.bench.now = max(self.bench.now, minutes(wake_at) - 1)
                send("clock.tick")
        pytest.fail(f"still open: {self.floor.book.open}")


class HonestFloor:
    """Works unevenly and has its troubles, and reports all of it."""

    def __init__(self, shift):
        self.shift = shift
        self.random = shift.random
        self.rules = Supervisor(cards=shift.cards, remakes=shift.remakes)
        self.issued = set()
        self.last_finish = None
        for fields in shift.new_orders():
            traveller = Traveller(fields["quantity"], fields["steps"], self.now + 1, fields["after"])
            self.rules.orders[fields["order"]] = traveller
            assert self.report("order.arrived", **fields)

    @property
    def now(self):
        return self.shift.bench.now

    def report(self, event_type, effect=lambda: None, **fields):
        messages = self.shift.send(event_type, **fields)
        if messages is None:
            return False
        for each in messages:
            if isinstance(each, Withdrawn) and each.release != fields.get("release"):
                ticket = self.rules.tickets.pop(each.release)
                # Pieces that were not finished after all cannot have left for the firm.
                assert not ticket.started or (ticket.machine, event_type) == (FIRM, "job.reopened")
        effect()
        for each in messages:
            if isinstance(each, Release) and each.release not in self.issued:
                self.issued.add(each.release)
                self.rules.take(each, self.now)
        self.check()
        return True

    def check(self):
        floor = self.shift.floor
        assert set(floor.jobs.open) == set(self.rules.tickets)
        for name in self.rules.orders:
            order = floor.book.find(name)
            assert order.finished <= self.rules.finished(name, self.now), name
            assert order.finished + order.in_work + order.unreleased == self.rules.owed(name), name

    def act(self):
        self.shift.bench.now += self.random.choice([0, 0, 0, 3])
        tickets = list(self.rules.tickets.values())
        if tickets and self.random.random() < 0.45:
            self.random.choice([self.start, self.start, self.finish, self.finish, self.pause])(
                self.random.choice(tickets)
            )
        else:
            troubles = [self.break_down, self.come_or_go, self.change_steps, self.reopen, self.rework, self.meddle]
            self.random.choice([*[self.ready] * 6, *troubles])()

    def as_told(self, event_type, **fields):
        if event_type == "job.finished":
            self.finish(self.rules.tickets[fields["release"]], {})
        elif event_type == "machine.ready":
            self.ready(fields["machine"])
        elif event_type == "worker.present":
            self.report(event_type, lambda: self.rules.away.discard(fields["worker"]), **fields)
        elif event_type == "order.resumed":
            self.meddle("resumed", fields["order"])
        else:
            self.report(event_type, **fields)

    def ready(self, machine=None):
        """It repairs a machine that is down, and otherwise ends the job that has started there."""
        machine = machine or self.random.choice("mno")

        def effect():
            running = [each for each in self.rules.tickets.values() if each.started and each.machine == machine]
            for ticket in [] if machine in self.rules.away else running:
                self._end(ticket, ticket.pieces)
            self.rules.away.discard(machine)

        assert self.report("machine.ready", effect, machine=machine)

    def start(self, ticket):
        def effect():
            ticket.started = True
            self.rules.orders[ticket.order].begun.add(ticket.step)

        if not ticket.started:
            assert self.report("job.started", effect, release=ticket.release)

    def finish(self, ticket, numbers=None):
        """Pieces are lost only while no other branch has them, so that it is clear how many are left."""
        order = self.rules.orders[ticket.order]
        if numbers is None:
            fewer = self.random.randint(0, ticket.pieces - 1)
            losses = [{"scrap": 1}, {"quantity": fewer, "final": True}]
            is_alone = len(self.rules.tickets_of(ticket.order)) == 1
            numbers = self.random.choice([{}, {}, {}, {"quantity": fewer}, *(losses if is_alone else [])])
        scrap = numbers.get("scrap", 0)
        good = numbers.get("quantity", ticket.pieces - scrap)

        def effect():
            passage = self._end(ticket, good)
            order.scrap += scrap
            order.short += ticket.pieces - good if "final" in numbers else 0
            self.last_finish = None if numbers else (ticket, passage)

        assert self.report("job.finished", effect, release=ticket.release, **numbers)

    def pause(self, ticket):
        if ticket.started:
            done = self.random.randint(0, ticket.pieces - 1)
            assert self.report("job.paused", lambda: self._end(ticket, done), release=ticket.release, quantity=done)

    def _end(self, ticket, good):
        order = self.rules.orders[ticket.order]
        del self.rules.tickets[ticket.release]
        order.begun.add(ticket.step)
        order.passages.append(Passage(ticket.step, good, self.now))
        return order.passages[-1]

    def reopen(self):
        """The cell may refuse, if the pieces have gone on."""
        if self.last_finish is None:
            return
        ticket, passage = self.last_finish
        self.last_finish = None

        def effect():
            passage.pieces = 0
            ticket.started = True
            self.rules.tickets[ticket.release] = ticket

        self.report("job.reopened", effect, release=ticket.release)

    def rework(self):
        name = self.random.choice(list(ORDERS))
        order = self.rules.orders[name]
        if name not in self.shift.floor.book.open and self.rules.owed(name):
            step = self.random.choice([each["name"] for each in order.steps if not is_wait(each)])
            self.last_finish = None
            assert self.report("order.reworked", lambda: order.send_back(step, 1), order=name, step=step, quantity=1)

    def break_down(self):
        machine = self.random.choice("mno")
        until = self.random.choice([{}, {"until": at(self.now + 10)}])
        assert self.report("machine.down", lambda: self.rules.away.add(machine), machine=machine, **until)

    def come_or_go(self):
        worker = self.random.choice("uvw")
        if worker in self.rules.away:
            self.as_told("worker.present", worker=worker)
        else:
            assert self.report("worker.absent", lambda: self.rules.away.add(worker), worker=worker)

    def change_steps(self):
        """A step that has begun must stay. Otherwise one may be put in front, and `pack` may be changed."""
        name = self.random.choice(list(ORDERS))
        order = self.rules.orders[name]
        begun = order.begun | {ticket.step for ticket in self.rules.tickets_of(name) if ticket.started}
        if running := [each.step for each in self.rules.tickets_of(name) if each.started and each.machine != FIRM]:
            steps = [step | {"time": 7} if step["name"] == running[0] else step for step in order.steps]
            assert not self.report("order.changed", order=name, steps=steps)
        if "pack" in begun or name not in self.shift.floor.book.open:
            return
        added = random_step(self.random, f"added-{len(order.steps)}") | {"after": []}
        pack = machine_step(self.random, "pack") | {"after": [added["name"], *order.step("pack")["after"]]}
        steps = [added, *(pack if step["name"] == "pack" else step for step in order.steps)]
        assert self.report("order.changed", lambda: setattr(order, "steps", steps), order=name, steps=steps)

    def meddle(self, action=None, name=None):
        name = name or self.random.choice(list(ORDERS))
        action = action or self.random.choice(["held", "resumed", "resumed", "rushed", "unrushed"])

        def effect():
            if action in ("held", "resumed"):
                self.rules.orders[name].stopped = action == "held"

        if name in self.shift.floor.book.open:
            self.report(f"order.{action}", effect, order=name)
        else:
            self.rules.orders[name].stopped = False


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_no_release_breaks_a_rule_of_the_shop_and_every_piece_is_accounted_for(seed):
    shift = JobShopShift(seed)
    floor = HonestFloor(shift)
    for _ in range(70):
        floor.act()
    shift.obey(floor.as_told)
    for name in ORDERS:
        assert shift.floor.book.find(name).finished == floor.rules.finished(name, floor.now) == floor.rules.owed(name)
    begun = sum(order.quantity + (order.scrap if shift.remakes else 0) for order in floor.rules.orders.values())
    assert shift.floor.stock.available("steel") == STOCK - begun
    assert shift.bench.plan.totals.finished == len(ORDERS)


def test_an_order_that_is_made_to_wait_leaves_its_card_to_the_order_that_it_waits_for():
    bench = Bench('kind = "shop"\nmachines = ["m"]\ncards = 1')
    step = {"on": "m", "time": 5}
    bench.send("order.arrived", order="frame", steps=[step, step])
    (first,) = bench.send("machine.ready", machine="m")
    bench.send("job.finished", 5, release=first.release)
    bench.send("order.arrived", order="foot", steps=[step])
    bench.send("order.changed", order="frame", after=["foot"])
    assert [release.order for release in bench.send("machine.ready", machine="m")] == ["foot"]


def any_shop_report(shift, releases, steps):
    random = shift.random
    order = random.choice(list(ORDERS))
    if random.random() < 0.75:
        event_type, fields = any_report(shift, releases)
        if "step" in fields and random.random() < 0.5:
            fields["step"] = random.choice(steps[order])["name"]
        if event_type.startswith("job.") and "machine" in fields and random.random() < 0.15:
            fields["machine"] = FIRM
        if event_type == "job.started" and random.random() < 0.3:
            fields["worker"] = random.choice("uvw")
        return event_type, fields
    kept = [step for step in steps[order] if random.random() < 0.8] + [random_step(random, "more")]
    names = [step["name"] for step in kept]
    kept = [step | {"after": [each for each in step.get("after", names[:-1]) if each in names]} for step in kept]
    reports = [
        (f"worker.{random.choice(['absent', 'present'])}", {"worker": random.choice("uvw")}),
        ("order.changed", {"order": order, "steps": random.choice([kept, kept[::-1], random_steps(random)])}),
        ("order.changed", {"order": order, "after": random.sample(list(ORDERS), random.randint(0, 1))}),
        ("order.quote", {"order": "q", "steps": random_steps(random)}),
        ("stock.changed", {"material": "steel", "quantity": random.randint(0, 8)}),
        ("machine.ready", {"machine": random.choice(MACHINES["pair"])}),
    ]
    return random.choice(reports)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_no_report_however_wrong_unbalances_the_shop_or_keeps_an_order_from_finishing(seed):
    shift = JobShopShift(seed)
    steps = {}
    for fields in shift.new_orders():
        steps[fields["order"]] = fields["steps"]
        shift.send("order.arrived", **fields)
    releases = []
    for _ in range(80):
        event_type, fields = any_shop_report(shift, releases, steps)
        shift.send(event_type, **fields)
        releases += [release for release in shift.floor.jobs.open if release not in releases]
        lots = shift.bench.cell.view(shift.bench.plan).lots
        for name, order in shift.floor.book.open.items():
            assert min(order.unreleased, order.finished, order.lost) >= 0, order
            assert order.in_work == sum(lot.quantity for lot in lots if lot.order == name), order
    shift.send("stock.changed", material="steel", quantity=STOCK)
    shift.obey(shift.send)
    assert (shift.floor.jobs.open, shift.floor.storehouse.requests) == ({}, {})
    assert shift.bench.plan.totals.finished == len(ORDERS)
