"""What a sync changes in an order, in words."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import zip_longest

from adapters.journal.sync.order_fields import FieldChange
from schemas.decoding import encode_json
from schemas.times import to_datetime, to_instant


def worded(change: FieldChange, zone: tzinfo, arrow: str = "->") -> Iterator[str]:
    old = change.old
    new = change.new
    if change.field == "steps" and isinstance(old, list) and isinstance(new, list):
        for place, (before, after) in enumerate(zip_longest(old, new), 1):
            yield from _differences(f"step {place}", before, after, zone, arrow)
    else:
        yield from _differences(change.field, old, new, zone, arrow)


def _differences(place: str, old: object, new: object, zone: tzinfo, arrow: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(f"{place} {key}", old.get(key), new.get(key), zone, arrow)
    elif old != new:
        yield f"{place}: {value_in_words(place, old, zone)} {arrow} {value_in_words(place, new, zone)}"


def value_in_words(field: str, value: object, zone: tzinfo) -> str:
    if value is None:
        return "(empty)"
    if field in ("due", "earliest_start"):
        return f"{to_datetime(to_instant(value), zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else encode_json(value)
