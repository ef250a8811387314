"""The notices between an order desk and the cells on a way."""

from hashlib import blake2b

from schemas.links import NoticeEvent
from schemas.messages import Notice


def notice(to: str, model: type[NoticeEvent], subject: str, **fields: object) -> Notice:
    """Its id follows from its sender, its subject and its version, so telling it again is a repeat."""
    key = f"{model.type}\n{fields['sender']}\n{subject}\n{fields['version']}"
    digest = blake2b(key.encode(), digest_size=12).hexdigest()
    event = model.model_validate(fields | {"id": f"way-{digest}"})
    return Notice(cell=event.sender, to=to, type=model.type, payload=event.model_dump(mode="json", exclude_none=True))
