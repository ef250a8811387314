"""Estimate against actual, for the report and the API."""

from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.pace_fitting import Estimate
from schemas.routes import family_label
from schemas.views import CellTimes, LearnedTime


def times_of(floor: Floor[OrderT]) -> CellTimes | None:
    """None for a line, whose machines do not report their own jobs."""
    if floor.settings.learns_times() is None:
        return None
    rows = []
    for machine in floor.settings.machines:
        fit = floor.paces.fit_of(machine)
        rows.append(_row(floor, machine, None, fit.overall))
        rows += [_row(floor, machine, family_label(name), fit.families[name]) for name in sorted(fit.families)]
    return CellTimes(cell=floor.cell, in_use=floor.paces.in_use, time_unit=floor.plant.time_unit, times=rows)


def _row(floor: Floor[OrderT], machine: str, family: str | None, estimate: Estimate) -> LearnedTime:
    return LearnedTime(
        machine=machine,
        family=family,
        jobs=estimate.jobs,
        outliers=estimate.outliers,
        stated=round(estimate.stated_seconds / floor.clock.unit_seconds, 3),
        actual=round(estimate.real_seconds / floor.clock.unit_seconds, 3),
        pace=estimate.pace,
        spread=estimate.spread,
    )
