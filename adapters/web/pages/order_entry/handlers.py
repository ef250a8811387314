"""The pages of the order form, and the answers to it: `errors`, or `html` to look at, or an address to `go` to."""

from collections.abc import Callable
from functools import partial
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from adapters.web.board import TEMPLATES, Board
from adapters.web.bodies import read_json
from adapters.web.pages.order_entry.desk import Desk, Preview
from adapters.web.pages.order_entry.filling import moment
from adapters.web.pages.order_entry.values import FormError, FormValues, MachineRow, StepRow, Submission
from adapters.web.rendering import page
from adapters.web.roles import Actor, Role, actor_of, route
from schemas.base import validated
from schemas.cells import DispatchingSettings
from schemas.errors import InputError
from schemas.shop import LotsSettings

# The form sends an order twice, as it was and as it is, and with its empty inputs.
_LARGEST_FORM_BYTES = 1_048_576

_Answer = dict[str, object]
_Button = Callable[[str, Submission, Actor], _Answer]


def routes(board: Board) -> list[Route]:
    desk = Desk(board)
    pages = _Pages(board, desk)
    answers = _Answers(board, desk)
    shown: dict[str, Callable[[Request], Response]] = {
        "new-order": pages.new_order,
        "edit-order": partial(pages.about_an_order, "order_edit.html"),
        "new-date": partial(pages.about_an_order, "order_new_date.html"),
        "rush": partial(pages.about_an_order, "order_rush.html"),
    }
    buttons: dict[str, _Button] = {
        "new-order": partial(answers.confirming, desk.add),
        "edit-order": partial(answers.confirming, desk.edit),
        "rush": partial(answers.confirming, desk.rush),
        "quote": answers.quote,
    }
    return [
        *(route(f"/cells/{{cell}}/{tail}", show, Role.PLAN) for tail, show in shown.items()),
        *(
            route(f"/cells/{{cell}}/{tail}", partial(answers.submit, button), Role.PLAN, ["POST"])
            for tail, button in buttons.items()
        ),
    ]


def _cell_of(board: Board, request: Request) -> tuple[str, DispatchingSettings]:
    name = board.known(request.path_params["cell"])
    settings = board.daemon.plant.cells[name]
    if not isinstance(settings, DispatchingSettings):
        raise HTTPException(404, f"cell {name} is a {settings.kind} cell, which has no orders")
    return name, settings


class _Pages:
    def __init__(self, board: Board, desk: Desk) -> None:
        self._board = board
        self._desk = desk

    def new_order(self, request: Request) -> Response:
        cell, settings = _cell_of(self._board, request)
        if original := request.query_params.get("copy"):
            try:
                values = self._desk.copy_of(cell, original)
            except InputError as error:
                return self._refusal(request, original, error)
        else:
            needs_steps = isinstance(settings, LotsSettings) and not settings.parts
            values = FormValues(steps=[StepRow(key="1")] if needs_steps else [])
        return self._form(request, "order_new.html", values, original=original, order=None)

    def about_an_order(self, template: str, request: Request) -> Response:
        cell, _ = _cell_of(self._board, request)
        name = request.query_params.get("order", "")
        try:
            order = self._desk.open_order(cell, name)
        except InputError as error:
            return self._refusal(request, name, error)
        return self._form(request, template, order.values, order=order)

    def _form(self, request: Request, template: str, values: FormValues, **more: object) -> Response:
        _, settings = _cell_of(self._board, request)
        blank_rows = {"steps": StepRow(key="").model_dump(), "machines": MachineRow().model_dump()}
        fields = settings.events["order.arrived"].model_fields
        return page(self._board, request, template, values=values, fields=fields, blank_rows=blank_rows, **more)

    def _refusal(self, request: Request, name: str, error: InputError) -> Response:
        response = page(self._board, request, "order_not_open.html", name=name, reason=str(error))
        response.status_code = 404
        return response


class _Answers:
    def __init__(self, board: Board, desk: Desk) -> None:
        self._board = board
        self._desk = desk

    async def submit(self, button: _Button, request: Request) -> Response:
        cell, _ = _cell_of(self._board, request)
        submission = validated(Submission, await read_json(request, _LARGEST_FORM_BYTES))
        try:
            return JSONResponse(await run_in_threadpool(button, cell, submission, actor_of(request)))
        except FormError as error:
            return JSONResponse({"errors": error.causes}, 422)

    def confirming(
        self, take: Callable[[str, Submission, Actor], Preview | None], cell: str, submission: Submission, actor: Actor
    ) -> _Answer:
        if preview := take(cell, submission, actor):
            return self._drawn("order_preview.html", cell_name=cell, preview=preview)
        order = submission.values.order.strip()
        return {"go": f"/cells/{quote(cell, safe='')}/orders/{quote(order, safe='')}"}

    def quote(self, cell: str, submission: Submission, actor: Actor) -> _Answer:
        answer = self._desk.quote(cell, submission.values, actor)
        # Rounded up, because a date is typed in as it is shown.
        promise = None if answer.promise is None else -(-answer.promise // 60) * 60
        due = moment(promise, self._board.daemon.plant.plant)
        return self._drawn("order_quote.html", answer=answer, promise=promise, due=due)

    def _drawn(self, template: str, **values: object) -> _Answer:
        return {"html": TEMPLATES.render(template, **self._board.page_values(), **values)}
