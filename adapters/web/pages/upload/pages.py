"""Uploading a spreadsheet of orders: its reading, the difference from the open orders, and the confirmation."""

from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from adapters.files.reading.describe import column_use, outcome, place_of, remarks_on
from adapters.files.reading.vocabulary import ROLES
from adapters.journal.sync.order_import import cells_that_take_orders
from adapters.journal.sync.order_sync import CancelsMany
from adapters.journal.sync.uploaded_book import NamedFile
from adapters.web.board import Board
from adapters.web.pages.upload.changes import groups_of
from adapters.web.pages.upload.choices import NO_PROFILE, OPTIONS, Choices, choices_in
from adapters.web.pages.upload.desk import Upload, UploadDesk, digest_of
from adapters.web.rendering import page
from adapters.web.roles import Role, actor_of, route
from schemas.errors import InputError, ServiceError

_LARGEST_UPLOAD_BYTES = 16 << 20
_LARGEST_FORM_BYTES = 256 << 10
_LONGEST_FILE_NAME = 120
_GONE = "That upload is no longer kept, and nothing was sent now. Upload the file again to see what still differs"
_NOT_AGREED = "Nothing was sent. Tick the box to cancel so many orders, or say that the file is only a part"


def routes(board: Board) -> list[Route]:
    pages = _Pages(board)
    return [
        route("/cells/{cell}/upload", pages.start, Role.PLAN),
        route("/cells/{cell}/upload", pages.receive, Role.PLAN, ["POST"]),
        route("/cells/{cell}/upload/{upload}", pages.show, Role.PLAN),
        route("/cells/{cell}/upload/{upload}", pages.read_again, Role.PLAN, ["POST"]),
        route("/cells/{cell}/upload/{upload}/confirm", pages.confirm, Role.PLAN, ["POST"]),
    ]


class _Pages:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._desk = UploadDesk(board.daemon)

    def start(self, request: Request, fault: str = "", status: int = 200) -> Response:
        self._cell(request)
        return self._page(request, "upload.html", status, fault=fault, choices=Choices(), limit=_LARGEST_UPLOAD_BYTES)

    async def receive(self, request: Request) -> Response:
        cell = self._cell(request)
        if _length_of(request) > _LARGEST_UPLOAD_BYTES:
            fault = f"The upload is over the limit of {_LARGEST_UPLOAD_BYTES >> 20} MiB. Use dispatcher import-orders"
            return await run_in_threadpool(self.start, request, fault, 413)
        async with request.form(max_files=2) as form:
            orders, routings = await _file_in(form, "orders"), await _file_in(form, "routings")
        if orders is None:
            return await run_in_threadpool(self.start, request, "Choose a file", 400)
        return _redirect(await run_in_threadpool(self._desk.read, cell, orders, routings, choices_in(form)))

    def show(self, request: Request, fault: str = "", status: int = 200) -> Response:
        upload = self._upload(request)
        if upload is None:
            return self.start(request, _GONE, 410)
        if upload.receipt is not None:
            return self._page(request, "upload_receipt.html", 200, upload=upload, receipt=upload.receipt)
        reading = upload.result.reading
        values = self._difference(upload)
        complaints = " ".join(reading.faults)
        values |= {
            "upload": upload,
            "address": _address_of(upload),
            "choices": upload.choices,
            "reading": reading,
            "outcome": [] if reading.faults else list(outcome(reading)),
            "fault": fault,
            "named_options": [option for option in OPTIONS if option.flag in complaints],
            "other_options": [option for option in OPTIONS if option.flag not in complaints],
            "show_all": "all" in request.query_params,
            "roles": ROLES,
            "column_use": column_use,
            "place_of": place_of,
            "remarks_on": remarks_on,
        }
        return self._page(request, "upload_reading.html", status, **values)

    async def read_again(self, request: Request) -> Response:
        upload = self._upload(request)
        if upload is None:
            return await run_in_threadpool(self.show, request)
        choices = choices_in(await _form_of(request))
        return _redirect(await run_in_threadpool(self._desk.read, upload.cell, upload.orders, upload.routings, choices))

    async def confirm(self, request: Request) -> Response:
        return await run_in_threadpool(self._confirm, request, await _form_of(request))

    def _confirm(self, request: Request, form: FormData) -> Response:
        upload = self._upload(request)
        if upload is None:
            return self.show(request)
        seen = str(form.get("seen", ""))
        try:
            self._desk.confirm(upload, seen, cancel_many="cancel_many" in form, acted_by=actor_of(request).source)
        except CancelsMany:
            return self.show(request, _NOT_AGREED, 409)
        except InputError as error:
            return self.show(request, str(error), 409)
        except ServiceError as error:
            return self.show(request, f"{error}. Some of it may have been sent; the difference shows the rest", 503)
        return _redirect(upload)

    def _difference(self, upload: Upload) -> dict[str, object]:
        if upload.result.book is None:
            return {"difference": None, "hindrance": ""}
        try:
            sync = self._desk.preview(upload, cancel_many=True)
            needs_events = bool(sync.batches())
        except (InputError, ServiceError) as error:
            return {"difference": None, "hindrance": str(error)}
        difference = sync.differences[upload.cell]
        return {
            "difference": difference,
            "groups": groups_of(difference, self._board.daemon.plant.plant.zone),
            "needs_events": needs_events,
            "seen": digest_of(difference),
        }

    def _cell(self, request: Request) -> str:
        name = self._board.known(request.path_params["cell"])
        if name not in cells_that_take_orders(self._board.daemon.plant):
            raise HTTPException(404, f"cell {name} takes no orders")
        return name

    def _upload(self, request: Request) -> Upload | None:
        return self._desk.find(self._cell(request), request.path_params["upload"])

    def _page(self, request: Request, template: str, status: int, **values: object) -> Response:
        response = page(self._board, request, template, profiles=self._desk.profiles(), no_profile=NO_PROFILE, **values)
        response.status_code = status
        return response


def _length_of(request: Request) -> int:
    """The server reads no more than this, so it bounds what a form can take in."""
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        raise HTTPException(411, "the request must give its Content-Length")
    return int(length)


async def _form_of(request: Request) -> FormData:
    if _length_of(request) > _LARGEST_FORM_BYTES:
        raise HTTPException(413, f"the body is over the limit of {_LARGEST_FORM_BYTES} bytes")
    return await request.form(max_files=0)


async def _file_in(form: FormData, name: str) -> NamedFile | None:
    file = form.get(name)
    if not isinstance(file, UploadFile) or not file.filename:
        return None
    return NamedFile(file.filename[-_LONGEST_FILE_NAME:], await file.read())


def _address_of(upload: Upload) -> str:
    return f"/cells/{quote(upload.cell, safe='')}/upload/{upload.id}"


def _redirect(upload: Upload) -> Response:
    """So that a refresh sends nothing again."""
    return RedirectResponse(_address_of(upload), 303)
