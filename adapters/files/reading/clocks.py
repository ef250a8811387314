"""Times of day and time zones, as cells and headings write them."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from adapters.files.reading.column import folded
from schemas.errors import shown

_HALF = r"(?P<half>[ap])\.? ?m\b\.?"
_SECONDS = r"(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?"
_AFTER = rf"(?: ?{_HALF})?(?: ?(?:uhr|uur|hrs|h)\b)?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:(?<=\d)t|(?<=\d{{4}}):|(?<![\d:+]))(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?(?!\d){_AFTER}",
        r"(?<![\d.])(?P<hour>\d\d?) ?[h時时点시] ?"
        r"(?:(?P<minute>\d\d?)[m分분]? ?(?:(?P<second>\d\d?)[s秒초])?)?(?![\w./])",
        rf"(?<![\d.])(?P<hour>\d\d?)(?:\.(?P<minute>\d\d))? ?(?:{_HALF}|uhr\b|uur\b)",
        rf"(?<=\d)t(?P<hour>\d\d)(?:(?P<minute>\d\d)(?:{_SECONDS})?)?(?!\d)",
    )
]
# These look like a part of a date, so they count only after a whole one.
_AFTER_DATE = re.compile(
    r"(?P<day>(?:\D*\d+[./-] ?\w+[./-] ?\d+|\d{8}|\D*\d+\D+\d{4}|\D*\d+ ?[a-z]{3,} ?\d\d)\.?,?)"
    r"(?: klo| kl\.?| um| at)? "
    rf"(?P<hour>\d\d?)(?:\.?(?P<minute>\d\d)(?:\.?{_SECONDS})?)?{_AFTER}(?P<rest>$|(?! ?h ?\d) ?[a-z+-].*)"
)
_USUAL = re.compile(r"([\d./-]+) (\d\d?:\d\d(?::\d\d)?(?: [ap]m)?)")
_HALVES_FIRST = {"午前": "a", "上午": "a", "오전": "a", "午後": "p", "下午": "p", "오후": "p"}
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
# Only abbreviations with one meaning. CST, IST and BST have several.
_HOURS_EAST = {"utc": 0, "gmt": 0, "z": 0, "zulu": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2} | {
    "eet": 2,
    "eest": 3,
    "jst": 9,
    "kst": 9,
    "edt": -4,
    "mdt": -6,
    "pdt": -7,
}
_ZONE_FIRST = re.compile(rf" ?\(?(?:{_OFFSET}(?![\d/.-])|(?:{'|'.join(_HOURS_EAST)})\b|[a-z]+/[a-z_/-]+)\)?")
# Over a whole column, the name of a winter time stands for the summer's too.
_REGIONS = {"cet": "Europe/Berlin", "mez": "Europe/Berlin", "eet": "Europe/Athens", "wet": "Europe/Lisbon"} | {
    "cet/cest": "Europe/Berlin",
    "mez/mesz": "Europe/Berlin",
    "et": "America/New_York",
    "pt": "America/Los_Angeles",
}
_LIKE_A_ZONE = re.compile(
    r"(?:[ECMPABIH]|AE|AC|AW|AK|NZ|SA)[SD]T|[CM]T|MSK|SGT|HKT|BRT|ICT|WIB|(?i:(utc|gmt)\b.+|(eastern|central|mountain|pacific)"
    r"( \w+)?( time)?|(europe|america|asia|africa|australia)/.+)"
)


@dataclass(frozen=True)
class Clock:
    # Up to a whole day, for 24:00.
    since_midnight: timedelta
    zone: tzinfo | None = None


def split_clock(text: str) -> tuple[str, Clock | None]:
    """Folded text without its time of day, and that time. One that cannot be is a ValueError."""
    # Days and times each recur far more often than their pairs.
    if usual := _USUAL.fullmatch(text):
        return usual[1], _split_usual(usual[2])[1]
    return _split(text)


def _split(text: str) -> tuple[str, Clock | None]:
    half = None
    if not text.isascii():
        for word, meaning in _HALVES_FIRST.items():
            if word in text:
                text, half = text.replace(word, " "), meaning
    if ":" not in text and (match := _AFTER_DATE.fullmatch(text)):
        before, after = match["day"], match["rest"]
    elif match := next(filter(None, (form.search(text) for form in _FORMS)), None):
        before, after = text[: match.start()], text[match.end() :]
    else:
        return text, None
    zone = None
    if after and (named := _ZONE_FIRST.match(after)):
        zone, after = _zone_in_cell(named[0].strip(" ()")), after[named.end() :]
        if zone is None:
            raise ValueError(named[0])
        # The zone's name may follow its offset.
        after = re.sub(r"^ ?(\([a-z ]+\)|\[[a-z_/]+\])$", "", after)
    return f"{before} {after}".strip(), Clock(_since_midnight(match.groupdict(), half), zone)


_split_usual = lru_cache(maxsize=1 << 12)(_split)


def to_clock(cell: object) -> Clock:
    """A cell of a column of times of day."""
    if isinstance(cell, datetime):
        cell = cell.timetz()
    if isinstance(cell, time):
        return Clock(timedelta(0, cell.hour * 3600 + cell.minute * 60 + cell.second, cell.microsecond), cell.tzinfo)
    if isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(days=1):
        return Clock(cell)
    text = folded(getattr(cell, "text", cell))
    if isinstance(cell, float):
        text = f"{cell:.2f}" if cell >= 1 else f"{cell:f}"
    # A spreadsheet's time is a part of a day.
    if re.fullmatch(r"0[.,](\d|\d{3,})", text):
        return Clock(timedelta(seconds=round(86_400 * float(text.replace(",", ".")))))
    try:
        # Five digits could be hours, minutes and seconds, or a count of seconds.
        rest, clock = split_clock(f"20000101 {text}") if not re.fullmatch(r"\d{5}", text) else ("", None)
    except ValueError:
        rest, clock = "", None
    if clock is None or rest != "20000101":
        raise ValueError(f"the time beside it must be a time of day such as 14:30, not {shown(cell)}")
    return clock


def zone_of_column(text: str) -> tzinfo | None:
    name = re.sub(r"^in | time$", "", folded(text))
    if name in _REGIONS:
        return ZoneInfo(_REGIONS[name])
    if folded(text).endswith(" time") and name not in _HOURS_EAST and not looks_like_zone(text):
        city = f"/{name.replace(' ', '_')}"
        name = min((region for region in _region_names() if region.endswith(city)), default=name)
    return _zone_in_cell(name)


def looks_like_zone(text: str) -> bool:
    return _LIKE_A_ZONE.fullmatch(text.strip()) is not None


@lru_cache(maxsize=256)
def _zone_in_cell(name: str) -> tzinfo | None:
    if name in _HOURS_EAST:
        return timezone(timedelta(hours=_HOURS_EAST[name]))
    if (offset := re.fullmatch(_OFFSET, name)) and int(offset["hours"]) <= 14:
        east = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        return timezone(-east if offset["sign"] == "-" else east)
    return ZoneInfo(_region_names()[name]) if "/" in name and name in _region_names() else None


@cache
def _region_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def _since_midnight(parts: dict[str, str | None], half: str | None) -> timedelta:
    hour, minute, second = (int(parts.get(name) or 0) for name in ("hour", "minute", "second"))
    if half := half or parts.get("half"):
        if hour > 12 and half == "a":
            raise ValueError(hour)
        hour = hour if hour > 12 else hour % 12 + 12 * (half == "p")
    microseconds = int((parts.get("fraction") or "")[:6].ljust(6, "0"))
    result = timedelta(0, hour * 3600 + minute * 60 + second, microseconds)
    if minute > 59 or second > 59 or result > timedelta(days=1):
        raise ValueError(result)
    return result
