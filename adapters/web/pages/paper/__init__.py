"""Dispatch lists and travellers, to print."""

import math
import time
from datetime import tzinfo
from functools import partial

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from adapters.store.database import Store
from adapters.store.records import jobs_of, order_record
from adapters.web.board import Board
from adapters.web.pages.paper.dispatch_lists import dispatch_lists
from adapters.web.pages.paper.travellers import Traveller, Travellers
from adapters.web.pages.parameters import whole_number
from adapters.web.rendering import page
from adapters.web.roles import Role, route
from dispatcher.floor.wording import clock_time
from schemas.cells import DispatchingSettings
from schemas.errors import unknown
from schemas.limits import MOST_ORDERS
from schemas.times import to_datetime
from schemas.views import CellTimetable, TimedOrder

# This many fit on one sheet of Letter, which is shorter than A4.
_USUAL_JOBS = 15
_MOST_JOBS = 200
_MOST_TRAVELLERS = 100


def routes(board: Board) -> list[Route]:
    return [
        route("/cells/{cell}/print", partial(_choice, board), Role.VIEW),
        route("/cells/{cell}/print/dispatch-list", partial(_dispatch_lists, board), Role.VIEW),
        route("/cells/{cell}/print/travellers", partial(_travellers, board), Role.VIEW),
    ]


def _choice(board: Board, request: Request) -> Response:
    cell = request.path_params["cell"]
    search = request.query_params.get("search", "").strip()
    orders = [order for order in board.timetable(cell).orders if _matches(order, search.casefold())]
    orders.sort(key=lambda order: order.steps[0].start if order.steps else math.inf)
    pages = max(1, math.ceil(len(orders) / _MOST_TRAVELLERS))
    number = min(pages, whole_number(request, "page", 1, MOST_ORDERS))
    return page(
        board,
        request,
        "paper.html",
        machines=board.cell(cell).machines,
        usual_jobs=_USUAL_JOBS,
        most_jobs=_MOST_JOBS,
        search=search,
        orders=orders[(number - 1) * _MOST_TRAVELLERS : number * _MOST_TRAVELLERS],
        number=number,
        pages=pages,
    )


def _matches(order: TimedOrder, search: str) -> bool:
    return search in order.order.casefold() or search in (order.part or "").casefold()


def _dispatch_lists(board: Board, request: Request) -> Response:
    cell = request.path_params["cell"]
    timetable = board.timetable(cell)
    machines = {machine.name: machine for machine in board.cell(cell).machines}
    names = _named(request, "machine") or list(machines)
    for name in names:
        if name not in machines:
            raise HTTPException(404, unknown("machine", name, machines))
    most = whole_number(request, "jobs", _USUAL_JOBS, _MOST_JOBS)
    sheets = dispatch_lists(timetable, _settings(board, cell), [machines[name] for name in names], most)
    return page(board, request, "paper_dispatch_list.html", sheets=sheets, **_times(board, timetable))


def _travellers(board: Board, request: Request) -> Response:
    cell = request.path_params["cell"]
    timetable = board.timetable(cell)
    names = _named(request, "order")
    if len(names) > _MOST_TRAVELLERS:
        raise HTTPException(400, f"order: {len(names)} are named, and at most {_MOST_TRAVELLERS} are printed at once")
    travellers = Travellers(_settings(board, cell), board.daemon.plant.plant.unit_seconds)
    timed = {order.order: order for order in timetable.orders}

    def read(store: Store) -> dict[str, Traveller]:
        records = filter(None, (order_record(store, cell, name) for name in names))
        return {
            record.order: travellers.of(record, jobs_of(store, cell, record.order), timed.get(record.order))
            for record in records
        }

    found = board.read(read)
    missing = [name for name in names if name not in found]
    values = {"sheets": list(found.values()), "unknown": missing, **_times(board, timetable)}
    response = page(board, request, "paper_travellers.html", **values)
    if missing and not found:
        response.status_code = 404
    return response


def _settings(board: Board, cell: str) -> DispatchingSettings:
    """Of a cell that has a timetable."""
    settings = board.daemon.plant.cells[cell]
    assert isinstance(settings, DispatchingSettings)
    return settings


def _named(request: Request, parameter: str) -> list[str]:
    return list(dict.fromkeys(filter(None, request.query_params.getlist(parameter))))


def _times(board: Board, timetable: CellTimetable) -> dict[str, object]:
    """A sheet is read on other days than it is printed, so each time on it has its date."""
    zone = board.daemon.plant.plant.zone
    return {
        "printed": time.time(),
        "planned": timetable.at,
        "stamp": lambda instant: f"{to_datetime(instant, zone):%Y-%m-%d %H:%M}",
        "day": partial(_day, now=timetable.at, zone=zone),
        "hour": lambda instant: f"{to_datetime(instant, zone):%H:%M}",
        "clock_from": partial(clock_time, zone=zone),
    }


def _day(instant: float, now: float, zone: tzinfo) -> str:
    moment = to_datetime(instant, zone)
    if moment.year != to_datetime(now, zone).year:
        return f"{moment:%Y-%m-%d}"
    return f"{moment:%a} {moment.day} {moment:%b}"
