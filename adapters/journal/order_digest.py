"""What a repeated `order.arrived` is known by. Databases keep these numbers, so the method never changes."""

import json
from typing import NamedTuple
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


class Digest(NamedTuple):
    """An event's id has neither number."""

    first: int | None = None
    # Of `steps`, `after` and `product`. An order that release 0.1.0 took has none, since it did not read them.
    later: int | None = None

    def is_repeated_by(self, other: "Digest") -> bool:
        return self.first == other.first and self.later in (None, other.later)


def order_digest(event: Event, after: list[str]) -> Digest:
    """`after` is the names that the order waits for, however it wrote them."""
    values = event.model_dump(mode="json", exclude_none=True)
    first = {name: values[name] for name, usual in _FIELDS.items() if values.get(name, usual) != usual}
    steps = event.model_dump(mode="json", include={"steps"}, exclude_defaults=True).get("steps")
    product = [values["product"]] if "product" in values else []
    later = json.dumps([steps, sorted(set(after)), *product], sort_keys=True)
    return Digest(crc32(to_json(first)), crc32(later.encode()))
