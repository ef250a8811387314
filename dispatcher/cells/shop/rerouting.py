"""A change to the steps of work in progress. Steps that have begun stay as they are, though their places may change."""

from collections.abc import Iterable
from dataclasses import replace

from dispatcher.cells.shop.lots import Lot
from dispatcher.cells.shop.orders import ShopFloor
from dispatcher.cells.shop.sub_batches import SubBatches
from dispatcher.floor.refusal import Refused
from schemas.errors import shown
from schemas.routes import Route, RouteStep, step_label


def begun_steps(floor: ShopFloor, lots: Iterable[Lot]) -> set[int]:
    begun: set[int] = set()
    for lot in lots:
        started = (step for step, job in lot.jobs.items() if floor.jobs.has_started(floor.jobs.open[job]))
        begun.update(lot.done, lot.left, started)
    return begun


def new_places(order: str, old: Route, new: Route, begun: Iterable[int]) -> dict[int, int]:
    """Where each step that has begun stands in the new route."""
    places: dict[int, int] = {}
    for place in sorted(begun):
        alike = (at for at, step in enumerate(new) if at not in places.values() and _is_same(old[place], step))
        if (found := next(alike, None)) is None:
            label = step_label(place, old[place].name)
            raise Refused(f"steps: {label} of order {shown(order)} has begun, so it must stay, unchanged")
        places[place] = found
    return places


def reroute(floor: ShopFloor, sub_batches: SubBatches, order: str, old: Route, new: Route) -> None:
    """Renumbers the steps of the order's sub-batches and jobs. Its offers have been withdrawn."""
    lots = sub_batches.of_order(order)
    places = new_places(order, old, new, begun_steps(floor, lots))
    for lot in lots:
        lot.done = [places[step] for step in lot.done]
        lot.ended = {places[step]: at for step, at in lot.ended.items() if step in places}
        lot.jobs = {places[step]: job for step, job in lot.jobs.items()}
        lot.left = {places[step]: share for step, share in lot.left.items()}
    floor.changes.renumbered[order] = {before + 1: after + 1 for before, after in places.items() if before != after}
    closed = [each.job for each in floor.jobs.closed.values() if each.job.release.order == order]
    for job in [*floor.jobs.of_order(order), *closed]:
        if (place := places.get((job.release.step or 1) - 1)) is not None:
            job.release = job.release.model_copy(update={"step": place + 1})
    if any(before != after for before, after in places.items()) or len(new) != len(old):
        # What these finishes did is recorded by the old places, so they can no longer be undone.
        for job in closed:
            sub_batches.passages.pop(job.id, None)


def _is_same(old: RouteStep, new: RouteStep) -> bool:
    """A step may be given a name, and its own family and its predecessors follow from its place."""
    return replace(new, name=old.name and new.name, family=old.family, after=old.after) == old
