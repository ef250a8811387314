"""Values from a page's address."""

from starlette.exceptions import HTTPException
from starlette.requests import Request

from schemas.errors import shown


def whole_number(request: Request, name: str, default: int, most: int) -> int:
    """From 1 to `most`."""
    text = request.query_params.get(name)
    if not text:
        return default
    if not text.isdecimal() or len(text) > len(str(most)) or not 1 <= int(text) <= most:
        raise HTTPException(400, f"{name}: must be a whole number from 1 to {most}, not {shown(text)}")
    return int(text)
