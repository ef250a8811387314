"""Dispatch lists and travellers, to print."""

import time
from datetime import tzinfo
from functools import partial

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from adapters.store.database import Store
from adapters.store.records.queries import jobs_of, order_record
from adapters.web.board import Board
from adapters.web.pages.paper import questions
from adapters.web.pages.paper.travellers import Traveller, Travellers
from adapters.web.pages.parameters import whole_number
from adapters.web.rendering import page
from adapters.web.roles import Role, route
from dispatcher.floor.wording import clock_time
from schemas.errors import unknown
from schemas.limits import MOST_ORDERS
from schemas.times import to_datetime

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
    number = whole_number(request, "page", 1, MOST_ORDERS)
    orders, pages = board.consult(cell, questions.orders_by_start, search, number, _MOST_TRAVELLERS)
    return page(
        board,
        request,
        "paper.html",
        machines=board.cell(cell).machines,
        usual_jobs=_USUAL_JOBS,
        most_jobs=_MOST_JOBS,
        search=search,
        orders=orders,
        number=min(number, pages),
        pages=pages,
    )


def _dispatch_lists(board: Board, request: Request) -> Response:
    cell = request.path_params["cell"]
    board.dispatching(cell)
    machines = {machine.name: machine for machine in board.cell(cell).machines}
    names = _named(request, "machine") or list(machines)
    for name in names:
        if name not in machines:
            raise HTTPException(404, unknown("machine", name, machines))
    most = whole_number(request, "jobs", _USUAL_JOBS, _MOST_JOBS)
    sheets, planned = board.consult(cell, questions.lists_of, [machines[name] for name in names], most)
    return page(board, request, "paper_dispatch_list.html", sheets=sheets, **_times(board, planned))


def _travellers(board: Board, request: Request) -> Response:
    cell = request.path_params["cell"]
    settings = board.dispatching(cell)
    names = _named(request, "order")
    if len(names) > _MOST_TRAVELLERS:
        raise HTTPException(400, f"order: {len(names)} are named, and at most {_MOST_TRAVELLERS} are printed at once")
    travellers = Travellers(settings, board.daemon.plant.plant.unit_seconds)
    timed, planned = board.consult(cell, questions.orders_named, set(names))

    def read(store: Store) -> dict[str, Traveller]:
        records = filter(None, (order_record(store, cell, name) for name in names))
        return {
            record.order: travellers.of(record, jobs_of(store, cell, record.order), timed.get(record.order))
            for record in records
        }

    found = board.read(read)
    missing = [name for name in names if name not in found]
    values = {"sheets": list(found.values()), "unknown": missing, **_times(board, planned)}
    response = page(board, request, "paper_travellers.html", **values)
    if missing and not found:
        response.status_code = 404
    return response


def _named(request: Request, parameter: str) -> list[str]:
    return list(dict.fromkeys(filter(None, request.query_params.getlist(parameter))))


def _times(board: Board, planned: float) -> dict[str, object]:
    """A sheet is read on other days than it is printed, so each time on it has its date."""
    zone = board.daemon.plant.plant.zone
    return {
        "printed": time.time(),
        "planned": planned,
        "stamp": lambda instant: f"{to_datetime(instant, zone):%Y-%m-%d %H:%M}",
        "day": partial(_day, now=planned, zone=zone),
        "hour": lambda instant: f"{to_datetime(instant, zone):%H:%M}",
        "clock_from": partial(clock_time, zone=zone),
    }


def _day(instant: float, now: float, zone: tzinfo) -> str:
    moment = to_datetime(instant, zone)
    if moment.year != to_datetime(now, zone).year:
        return f"{moment:%Y-%m-%d}"
    return f"{moment:%a} {moment.day} {moment:%b}"
