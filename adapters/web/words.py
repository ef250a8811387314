"""Durations and links as the pages write them."""

from urllib.parse import urlsplit

_UNITS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))
# From here on, seconds are of no interest.
_WHOLE_MINUTES_FROM = 600


def duration(seconds: float) -> str:
    """Its two largest units, as in "2 d 3 h"."""
    seconds = abs(seconds)
    finest = 3600 if seconds >= 86_400 else 60 if seconds >= _WHOLE_MINUTES_FROM else 1
    left = round(seconds / finest) * finest
    words = []
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        if count:
            words.append(f"{count} {unit}")
    return " ".join(words) or "0 min"


def is_link(value: object) -> bool:
    """Only a whole http or https address is one."""
    if not isinstance(value, str) or not value.isprintable() or " " in value:
        return False
    try:
        address = urlsplit(value)
    except ValueError:
        return False
    return address.scheme in ("http", "https") and bool(address.netloc)
