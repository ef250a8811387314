"""How we did, by week."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from adapters.store.database import Store
from adapters.web.board import Board
from adapters.web.pages.parameters import whole_number
from adapters.web.pages.reports import exports
from adapters.web.pages.reports.figures import MOST_WEEKS, Ratio, WeekFigures, WeeklyFigures
from adapters.web.pages.reports.measures import MEASURES, Measure
from adapters.web.pages.reports.weeks import Week, weeks_until
from adapters.web.rendering import page
from adapters.web.roles import Role, route
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import Order
from schemas.cells import DispatchingSettings
from schemas.errors import shown, unknown
from schemas.times import to_datetime

_USUAL_WEEKS = 8
_YEARS = range(1970, 3000)


@dataclass(frozen=True)
class _Report:
    until: date
    figures: list[WeekFigures]
    machines: list[str]


def routes(board: Board) -> list[Route]:
    return [
        route("/cells/{cell}/reports", partial(_page, board), Role.VIEW),
        route("/cells/{cell}/reports/{measure}.csv", partial(_export, board), Role.VIEW),
    ]


def _page(board: Board, request: Request) -> Response:
    report = _read(board, request)
    figures = report.figures
    totals = {measure.key: Ratio.total(each.of_cell[measure.key] for each in figures) for measure in MEASURES}
    machines = {name: _machine_totals(figures, name) for name in report.machines}
    full_bars = {measure.key: _full_bar(measure, figures) for measure in MEASURES}
    values = {"measures": MEASURES, "totals": totals, "machines": machines, "full_bars": full_bars}
    return page(board, request, "reports.html", figures=figures, until=report.until, most_weeks=MOST_WEEKS, **values)


def _machine_totals(figures: Sequence[WeekFigures], machine: str) -> dict[str, Ratio]:
    keys = [measure.key for measure in MEASURES if measure.by_machine]
    return {key: Ratio.total(each.of_machines[key].get(machine, Ratio()) for each in figures) for key in keys}


def _full_bar(measure: Measure, figures: Sequence[WeekFigures]) -> float:
    return max(measure.full_bar, *(each.of_cell[measure.key].value or 0.0 for each in figures))


def _export(board: Board, request: Request) -> Response:
    name = request.path_params["measure"]
    files = {measure.key: measure for measure in MEASURES}
    files |= {f"{measure.key}-by-machine": measure for measure in MEASURES if measure.by_machine}
    if name not in files:
        raise HTTPException(404, unknown("report", name, files))
    measure = files[name]
    report = _read(board, request)
    if name == measure.key:
        content = exports.by_week(measure, report.figures)
    else:
        content = exports.by_week_and_machine(measure, report.figures, report.machines)
    headers = {"Content-Disposition": f'attachment; filename="{name}-{report.figures[-1].week.name}.csv"'}
    return Response(content, media_type="text/csv", headers=headers)


def _read(board: Board, request: Request) -> _Report:
    cell = board.known(request.path_params["cell"])
    plant = board.daemon.plant.plant
    settings = board.daemon.plant.cells[cell]
    if not isinstance(settings, DispatchingSettings):
        raise HTTPException(404, f"cell {cell} is a {settings.kind} cell, which has no orders")
    now = board.now()
    until = _day(request.query_params.get("until")) or to_datetime(now, plant.zone).date()
    weeks = weeks_until(until, whole_number(request, "weeks", _USUAL_WEEKS, MOST_WEEKS), plant.zone)
    figures = board.consult_with_records(cell, _figures, weeks, now)
    return _Report(until, figures, settings.machines)


def _figures(cell: DispatchingCell[Order], store: Store, weeks: Sequence[Week], now: float) -> list[WeekFigures]:
    """A question to the standing copy, so that a large cell's year is summed in the other process."""
    return WeeklyFigures(cell.plant, cell.name, cell.settings, now).read(store, weeks)


def _day(text: str | None) -> date | None:
    if not text:
        return None
    refusal = HTTPException(400, f"until: must be a date such as 2026-03-02, not {shown(text)}")
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise refusal from None
    if day.year not in _YEARS:
        raise refusal
    return day
