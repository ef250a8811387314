"""The floor's parts with no engine and no planner. Here a piece takes a minute and a unit of steel."""

from dataclasses import dataclass

from dispatcher.floor.floor import restore_floor
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import Order, OrderBook
from dispatcher.floor.protocols import Work, Yield
from dispatcher.floor.stock import Use
from schemas.messages import Release
from schemas.plant import PlantSettings
from schemas.priority import PrioritySettings
from tests.support.bench import START, at


class PlainCatalogue:
    def new_order(self, floor, arrived, fields):
        return Order(order=fields["order"], arrived=arrived, due=fields["due"])

    def admit(self, floor, order):
        pass

    def material_of(self, order):
        return Use("steel", 1)

    def setup_for(self, order):
        return order.order


@dataclass
class PlainBookkeeping:
    jobs_move_on: bool = False

    def credit(self, floor, job, at, scrap):
        return Yield(job.release.quantity - scrap, scrap)

    def length_of(self, floor, job):
        return job.release.duration

    def next_work(self, floor, order, machine, quantity):
        return Work(order.unreleased, quantity=order.unreleased) if order.unreleased else None

    def order_opened(self, *_):
        pass

    order_closed = book = unbook = order_opened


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
