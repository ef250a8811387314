"""Cuts the lists of a retained message until it fits. The database, the board and the API keep the whole."""

import json
from bisect import bisect_right

from schemas.decoding import encode_json

# With its topic, this fits the 128 KiB of AWS IoT Core, also under MQTT 3.1.1, where no limit is announced.
LARGEST_RETAINED_BYTES = 128_000


def shortened(payload: str, most_bytes: int) -> str:
    """Cuts every list to the greatest length that fits, and adds `cut`: how long each of those that lost items was.

    The result is still too large if it does not fit even with empty lists.
    """
    if len(payload.encode()) <= most_bytes:
        return payload
    fields = json.loads(payload)
    lists = {name: value for name, value in fields.items() if isinstance(value, list)}

    def cut_to(length: int) -> str:
        cut = {name: len(items) for name, items in lists.items() if len(items) > length}
        return encode_json(fields | {name: lists[name][:length] for name in cut} | {"cut": cut})

    longest = max(map(len, lists.values()), default=0)
    if longest == 0:
        return payload
    return cut_to(bisect_right(range(1, longest), most_bytes, key=lambda length: len(cut_to(length).encode())))
