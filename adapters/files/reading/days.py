"""Calendar days as they are written: in numbers, with names of months and weekdays, or as calendar weeks."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache

from adapters.files.reading.column import folded, words_of

ORDERS = ("dmy", "mdy", "ymd")

_LANGUAGES = re.findall(r"\w+", "en de de_AT fr es it pt nl pl cs sk sl hu ro sv da nb fi tr ru uk bg el id ja zh ko")
# Croatian shares names with Polish and Czech, but for other months.
_CROATIAN = "hr"
_OTHER_MONTHS = {"sept": 9, "mrz": 3, "maerz": 3, "fev": 2, "aou": 8, "set": 9, "setiembre": 9}
_OTHER_WEEKDAYS = {"tues": 1, "weds": 2, "thur": 3, "thurs": 3, "sonnabend": 5}
_FILLERS = words_of("of the at on de del den der dem am um le a as alle las r roku g года kl klo godz o om")
_WEEK_WORD = r"(?:kw|cw|wk|w|week|woche|kalenderwoche|s|sem|semaine|semana|settimana|tydz|tydzien|v|vecka|uge|uke)\.? ?"
_WEEKS = [
    re.compile(form)
    for form in (
        rf"(?P<year>\d{{4}})[-/. ]*{_WEEK_WORD}(?P<week>\d\d?)(?:-?(?P<day>[1-7]))?",
        rf"{_WEEK_WORD}(?P<week>\d\d?)[-/., ]+(?P<year>\d{{4}}|\d\d)",
        rf"{_WEEK_WORD}(?P<year>\d{{4}})[-/. ]?(?P<week>\d\d?)",
        rf"(?P<week>\d\d?)\.? ?{_WEEK_WORD}[/ ]?(?P<year>\d{{4}})",
    )
]
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_PATTERN = re.compile(r"(?<![^\W\d])(([^\W\d])\2{0,3})[./ -]?(([^\W\d])\4{0,2})[./ -]?(([^\W\d])\6{0,3})(?![^\W\d])")


@dataclass(frozen=True)
class WrittenDay:
    """Three numbers in the order written. A month's name has become its number."""

    numbers: tuple[int, int, int]
    # The orders that its form allows.
    orders: tuple[str, ...]
    # The days of the week that a name beside it can mean, with Monday as 0.
    weekdays: frozenset[int] = frozenset()
    is_dotted: bool = False
    has_century: bool = True
    is_whole_week: bool = False

    def parts(self, order: str) -> tuple[int, int, int]:
        """Year, month and day."""
        year, month, day = (self.numbers[order.index(letter)] for letter in "ymd")
        return year if self.has_century else year + 2000, month, day

    def on(self, order: str) -> date | None:
        try:
            return date(*self.parts(order))
        except ValueError:
            return None

    def possible(self) -> dict[str, date]:
        """The day under each order that gives one, on the right weekday."""
        days = {order: day for order in self.orders if (day := self.on(order))}
        return {order: day for order, day in days.items() if not self.weekdays or day.weekday() in self.weekdays}


@lru_cache(maxsize=1 << 14)
def written_day(text: str) -> WrittenDay | None:
    """Reads folded text that has no time of day."""
    if week := next(filter(None, (form.fullmatch(text) for form in _WEEKS)), None):
        return _of_week(week)
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er|o)\b|-feira", "", text)
    if re.search(r"[^\w\s.,;/()'@-]", text):
        return None
    tokens = _TOKEN.findall(text)
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal() and token not in _FILLERS]
    if len(numbers) == 1 and len(numbers[0]) in (6, 8) and not words:
        return _of_digits(numbers[0])
    if len(words) > 2 or any(len(number) in (3, *range(5, len(text) + 1)) for number in numbers):
        return None
    if len(numbers) == 3 and (weekdays := _weekdays(words)) is not None:
        return _of_numbers(numbers, weekdays, is_dotted=bool(re.search(r"\d\. ?\d+\. ?\d", text)))
    if len(numbers) == 2:
        is_croatian = bool(re.search(r"\d\. \w+ \d{4}\.$", text))
        for word in reversed(words):
            others = list(words)
            others.remove(word)
            if (month := _month(word, is_croatian)) and (weekdays := _weekdays(others)) is not None:
                return _of_month(month, numbers, weekdays)
    return None


def is_week_without_year(text: str) -> bool:
    return re.fullmatch(rf"{_WEEK_WORD}\d\d?", text) is not None


def names_weeks(heading: str) -> bool:
    return re.search(r"\b(kw|cw|wk|week|semaine|semana|settimana|tydzien)\b|woche\b", folded(heading)) is not None


def order_of_pattern(remark: str) -> str | None:
    """The order in a heading's DD/MM/YYYY, TT.MM.JJJJ or JJ/MM/AAAA."""
    match = _PATTERN.search(folded(remark))
    if match is None or len(match[0]) < 5:
        return None
    first, second, third = match[2], match[4], match[6]
    days, months, years = "dtjg\u0434", "m\u043c", "yjar\u0433"
    if first in months and second in days and third in years:
        return "mdy"
    if second in months and first in years and third in days and len(match[1]) >= len(match[5]):
        return "ymd"
    return "dmy" if second in months and first in days and third in years else None


def _of_week(match: re.Match[str]) -> WrittenDay | None:
    weekday = match.groupdict().get("day")
    year = int(match["year"]) + (2000 if len(match["year"]) == 2 else 0)
    try:
        day = date.fromisocalendar(year, int(match["week"]), int(weekday or 1))
    except ValueError:
        return None
    return WrittenDay((day.year, day.month, day.day), ("ymd",), is_whole_week=weekday is None)


def _of_digits(digits: str) -> WrittenDay | None:
    if len(digits) == 6:
        return _of_numbers([digits[:2], digits[2:4], digits[4:]], frozenset(), is_dotted=False)
    if digits[4:6] in ("19", "20"):
        return _of_numbers([digits[:2], digits[2:4], digits[4:]], frozenset(), is_dotted=False)
    return _of_numbers([digits[:4], digits[4:6], digits[6:]], frozenset(), is_dotted=False)


def _of_numbers(numbers: list[str], weekdays: frozenset[int], *, is_dotted: bool) -> WrittenDay | None:
    long = tuple(len(number) == 4 for number in numbers)
    forms: dict[tuple[bool, ...], tuple[str, ...]] = {
        (True, False, False): ("ymd",),
        (False, False, True): ("dmy", "mdy"),
        (False, False, False): ORDERS,
    }
    if long not in forms:
        return None
    first, second, third = map(int, numbers)
    return WrittenDay((first, second, third), forms[long], weekdays, is_dotted, has_century=any(long))


def _of_month(month: int, numbers: list[str], weekdays: frozenset[int]) -> WrittenDay | None:
    day = _of_numbers([numbers[0], str(month), numbers[1]], weekdays, is_dotted=False)
    if day is None:
        return None
    orders = tuple(order for order in day.orders if order != "mdy")
    return WrittenDay(day.numbers, orders, weekdays, has_century=day.has_century)


def _month(word: str, is_croatian: bool) -> int | None:
    if is_croatian and word in _names(_CROATIAN)[0]:
        return _names(_CROATIAN)[0][word]
    if word in _OTHER_MONTHS:
        return _OTHER_MONTHS[word]
    return next((months[word] for name in (*_LANGUAGES, _CROATIAN) if word in (months := _names(name)[0])), None)


def _weekdays(words: list[str]) -> frozenset[int] | None:
    """None if the words are not the name of one weekday."""
    if len(words) != 1:
        return None if words else frozenset()
    word = words[0]
    if word in _OTHER_WEEKDAYS:
        return frozenset({_OTHER_WEEKDAYS[word]})
    if len(word) > 2 and word in _names("en")[1]:
        return frozenset(_names("en")[1][word])
    return frozenset(day for name in (*_LANGUAGES, _CROATIAN) for day in _names(name)[1].get(word, ())) or None


@cache
def _names(language: str) -> tuple[dict[str, int], dict[str, set[int]]]:
    """A language's months and weekdays, from the Unicode CLDR."""
    from babel import Locale

    locale = Locale.parse(language)
    months: dict[str, int] = {}
    weekdays: dict[str, set[int]] = defaultdict(set)
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            months |= {folded(name).strip("."): number for number, name in locale.months[context][width].items()}
        for width in ("wide", "abbreviated", "short"):
            for number, name in locale.days[context][width].items():
                weekdays[folded(name).strip(".").removesuffix("-feira")].add(number)
    return months, dict(weekdays)
