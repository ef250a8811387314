"""What stands on an order's traveller: its whole route, with what is planned and what is booked at each step."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup
from pydantic import JsonValue

from adapters.store.records.queries import JobRecord, OrderRecord
from adapters.web.pages.paper.barcodes import barcode_of
from adapters.web.words import duration
from dispatcher.floor.orders import label_of
from dispatcher.floor.wording import figure
from schemas.cells import DispatchingSettings
from schemas.conwip import ConwipSettings
from schemas.errors import InputError
from schemas.routes import Route, RouteStep, resolve
from schemas.shop import LotsSettings
from schemas.steps import SentStep
from schemas.views import TimedOrder, TimedStep

# More machines than this are not listed as the choice for a step.
_MOST_CHOICES = 4


@dataclass(frozen=True)
class Booked:
    good: int
    scrap: int
    at: float
    # No more is to come, so its boxes need not be left free.
    complete: bool


@dataclass(frozen=True)
class TravellerStep:
    name: str
    where: str
    remarks: list[str]
    planned_start: float | None
    booked: Booked | None


@dataclass(frozen=True)
class Traveller:
    order: str
    barcode: Markup | None
    notice: str | None
    facts: dict[str, str]
    due: float | None
    planned_end: float | None
    info: dict[str, JsonValue]
    steps: list[TravellerStep]


@dataclass(frozen=True)
class Travellers:
    settings: DispatchingSettings
    unit_seconds: float

    def of(self, order: OrderRecord, jobs: Sequence[JobRecord], timed: TimedOrder | None) -> Traveller:
        route = self._route(order)
        planned = timed.steps if timed else []
        # A job on a line goes through all its machines, and its pieces are counted at the last.
        counted_at = len(route) if self.settings.onward_machines() else 1
        steps = []
        # The pieces that reach the step.
        pieces = order.quantity
        for place, step in enumerate(route):
            own_plan = [each for each in planned if (each.step or 1) == place + 1]
            own_jobs = [job for job in jobs if (job.step or 1) == place + 1]
            counted = [job for job in jobs if (job.step or counted_at) == place + 1]
            booked = _booked(counted, pieces, may_go_on=order.state == "open", is_planned=bool(own_plan))
            steps.append(self._step(step, place, order.quantity, own_plan, own_jobs, booked))
            pieces -= booked.scrap if booked else 0
        return Traveller(
            order=order.order,
            barcode=barcode_of(order.order),
            notice=_notice(order, timed),
            facts=self._facts(order),
            due=order.due,
            planned_end=timed.planned_end if timed else None,
            info=order.info or {},
            steps=steps,
        )

    def _route(self, order: OrderRecord) -> Route:
        """Empty if the plant file has since lost the order's part or machines."""
        settings = self.settings
        part = str(order.sent.get("part"))
        if isinstance(settings, LotsSettings):
            steps = order.sent.get("steps")
            if not isinstance(steps, list):
                return settings.part_routes.get(part, ())
            try:
                return resolve([SentStep.model_validate(step) for step in steps], settings.resources, order.order)
            except InputError:
                return ()
        if isinstance(settings, ConwipSettings):
            times = settings.parts[part].times if part in settings.parts else []
            stations = zip(settings.machines, times, strict=False)
            return tuple(
                RouteStep(times={machine: time}, after=_before(n)) for n, (machine, time) in enumerate(stations)
            )
        eligible = order.sent.get("machines")
        machines = map(str, eligible) if isinstance(eligible, list) else settings.machines
        whole_time = order.sent.get("duration")
        fixed = whole_time if isinstance(whole_time, int | float) else 0.0
        return (RouteStep(times=dict.fromkeys(machines, 0.0), fixed=fixed),)

    def _facts(self, order: OrderRecord) -> dict[str, str]:
        sent = order.sent
        known = self.settings.known_parts().get(str(sent.get("part")))
        # It may have been ordered by length or by weight.
        amount = sent.get("quantity")
        components = sent.get("after")
        facts = {
            "Part": sent.get("part"),
            "Quantity": figure(amount if isinstance(amount, float) else order.quantity),
            "Material": sent.get("material") or (known.material if known else None),
            "After orders": ", ".join(map(_component, components)) if isinstance(components, list) else None,
        }
        return {label: str(fact) for label, fact in facts.items() if fact}

    def _step(
        self,
        step: RouteStep,
        place: int,
        pieces: int,
        planned: Sequence[TimedStep],
        jobs: Sequence[JobRecord],
        booked: Booked | None,
    ) -> TravellerStep:
        used = [*(job.machine for job in jobs), *(each.machine for each in planned if each.machine)]
        machines = list(dict.fromkeys(used))
        remarks = self._times(step, machines, pieces)
        if workers := dict.fromkeys(each.worker for each in planned if each.worker):
            remarks.append(f"by {', '.join(workers)}")
        if step.after != _before(place):
            earlier = ", ".join(str(each + 1) for each in step.after)
            remarks.append(f"after no. {earlier}" if earlier else "needs no earlier step")
        return TravellerStep(
            name=step.name or (f"Step {place + 1}" if step.times or step.outside else "Wait"),
            where=f"{step.outside} (outside)" if step.outside else ", ".join(machines) or _choice(list(step.times)),
            remarks=remarks,
            planned_start=planned[0].start if planned else None,
            booked=booked,
        )

    def _times(self, step: RouteStep, machines: Sequence[str], pieces: int) -> list[str]:
        """The stated times, for all pieces."""
        if not step.times:
            return [f"wait {duration(step.wait * self.unit_seconds)}"]
        machine = machines[0] if machines else min(step.times, key=step.times.__getitem__)
        times = {"setup": step.setups.get(machine, 0.0), "run": step.run_time(machine, pieces)}
        return [f"{what} {duration(time * self.unit_seconds)}" for what, time in times.items() if time]


def _before(place: int) -> tuple[int, ...]:
    return (place - 1,) if place else ()


def _choice(machines: Sequence[str]) -> str:
    return " or ".join(machines) if len(machines) <= _MOST_CHOICES else f"one of {len(machines)} machines"


def _booked(jobs: Sequence[JobRecord], pieces: int, may_go_on: bool, is_planned: bool) -> Booked | None:
    ends = [job.ended for job in jobs if job.ended is not None and job.good + job.scrap]
    if not ends:
        return None
    good = sum(job.good for job in jobs)
    scrap = sum(job.scrap for job in jobs)
    return Booked(good, scrap, at=max(ends), complete=not may_go_on or (good + scrap >= pieces and not is_planned))


def _notice(order: OrderRecord, timed: TimedOrder | None) -> str | None:
    if order.state != "open":
        return f"This order is {order.state}."
    return f"Blocked: {timed.blocked}" if timed and timed.blocked else None


def _component(entry: object) -> str:
    return label_of(entry["cell"], entry["order"]) if isinstance(entry, dict) else str(entry)
