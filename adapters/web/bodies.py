"""The bodies of requests and of JSON answers."""

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from schemas.decoding import decode_payload
from schemas.messages import Record

_LARGEST_BODY_BYTES = 65_536


async def read_body(request: Request, limit: int = _LARGEST_BODY_BYTES) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise HTTPException(413, f"the body is over the limit of {limit} bytes")
    return bytes(body)


async def read_json(request: Request, limit: int = _LARGEST_BODY_BYTES) -> object:
    # A form on another site cannot send this type, even from a browser too old to say where it came from.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "the body must be application/json")
    return decode_payload(await read_body(request, limit))


def as_json(record: Record) -> Response:
    return Response(record.to_json(), media_type="application/json")
