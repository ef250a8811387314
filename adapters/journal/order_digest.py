"""What a repeated `order.arrived` is known by. Databases keep these numbers, so the method never changes."""

from zlib import crc32

from pydantic_core import to_json

from schemas.events import Event

# The fields that count, in this order, each with the value at which it is left out. A new field is not added here.
_FIELDS = {
    "order": None,
    "duration": None,
    "part": None,
    "quantity": None,
    "due": None,
    "penalty": 1,
    "revenue": 0,
    "material": None,
    "material_quantity": None,
    "earliest_start": None,
    "machines": None,
}


def order_digest(event: Event) -> int:
    values = event.model_dump(mode="json", exclude_none=True)
    return crc32(to_json({name: values[name] for name, usual in _FIELDS.items() if values.get(name, usual) != usual}))
