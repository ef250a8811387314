"""The floor's parts with no engine and no planner. Here a piece takes a minute and a unit of steel."""

from dataclasses import dataclass

from dispatcher.cells.part_orders import require_fit_with_started_work
from dispatcher.cells.whole_jobs import credit_whole_job, only_step
from dispatcher.floor.floor import restore_floor
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import Order, OrderBook
from dispatcher.floor.protocols import Option, Work
from dispatcher.floor.stock import Use
from schemas.messages import Release
from schemas.plant import PlantSettings
from schemas.priority import PrioritySettings
from tests.support.bench import START, at


class PlainCatalogue:
    def new_order(self, floor, arrived, fields):
        links = {name: fields[name] for name in ("after", "awaits") if name in fields}
        return Order(order=fields["order"], arrived=arrived, due=fields["due"], **links)

    def admit(self, floor, order):
        pass

    def material_of(self, order):
        return Use("steel", 1)

    def setup_for(self, order, release):
        return order.order

    def changes(self, floor, order, event, fields):
        require_fit_with_started_work(floor, order, None, fields)
        return fields

    def step_number(self, order, step):
        return only_step(step)


@dataclass
class PlainBookkeeping:
    jobs_move_on: bool = False

    def book(self, floor, job):
        return job.pieces

    def require_believable(self, pieces, tally):
        tally.require_room_for_scrap(pieces)

    def output(self, floor, job, tally):
        return tally.output(job.pieces, job.pieces)

    def credit(self, floor, job, at, output):
        return credit_whole_job(floor.order_of(job), job, output, full_time=output.returned)

    def length_of(self, floor, job):
        return job.release.duration

    def waiting_work(self, floor, order, machine, wanted):
        return [Option(Work(order.unreleased, quantity=order.unreleased))] if order.unreleased else []

    def work_on(self, floor, job, machine):
        return Option(Work(job.release.duration, quantity=job.pieces))

    def order_opened(self, *_):
        pass

    order_changed = order_closed = order_reopened = unbook = uncredit = obstacle_to_undoing = order_opened


def new_ledger(plant=None, jobs_move_on=False, **settings):
    plant = PlantSettings(clock="events", **plant or {})
    settings = PrioritySettings.model_validate({"machines": ["saw", "jet"], **settings}, context=plant.context)
    floor = restore_floor("c", plant, settings, OrderBook[Order], {"now": START})
    return Ledger(floor, PlainCatalogue(), PlainBookkeeping(jobs_move_on))


def open_order(ledger, name, quantity=10, **fields):
    order = Order(order=name, arrived=ledger.floor.clock.now, quantity=quantity, **fields)
    ledger.floor.book.add(order)
    return order


def release_of(release="c-1", order="A", machine="saw", quantity=10, now=START, **fields):
    times = {"at": now, "planned_start": now, "planned_end": now + 60 * quantity, "duration": quantity}
    return Release(
        cell="c", release=release, machine=machine, order=order, quantity=quantity, reason="", **times, **fields
    )


def offer(ledger, order, machine="saw"):
    """Opens an order for ten pieces if there is none, and releases them."""
    floor = ledger.floor
    if order not in floor.book.open:
        open_order(ledger, order)
    return ledger.hand_out(release_of(floor.release_ids.issue(), order, machine, now=floor.clock.now))


def set_time(ledger, minute):
    ledger.floor.clock.now = at(minute)
