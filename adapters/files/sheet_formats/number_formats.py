"""What a cell's format says about the meaning of its number: a date, a span of time, an id or a unit."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal

_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|am/pm|a/p|e[-+]|.', re.IGNORECASE | re.DOTALL)
_TIME_UNIT = re.compile(r"(?i)(s|se[ck]s?|seconds?|mins?|minutes?|h|hrs?|hours?|std|d|days?)\.?")
_CURRENCY = re.compile(
    r"(?i)(eur|euros?|usd|us|gbp|pln|chf|czk|sek|nok|dkk|huf|ron|jpy|cny|inr|cad|aud|brl|mxn|zł|kč|kr|ft|lei|s?fr|rs?"
    r"|\u0440\u0443\u0431|元|円|)\.?"
)
# Units that a plant uses throughout, so that the number means the same without them.
_MEASURE = re.compile(
    r"(?i)(pcs?|pieces?|ea|each|units?|x|st|stk|stck|stück|szt|ks|pz|pzas?|uds?|шт|个|個|件|kg|g|t|lbs?|mm|cm|m[²³23]|l)\.?"
)
_DAY = timedelta(days=1)
_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_DAY_ZERO_1904 = datetime.fromisoformat("1904-01-01")
# A number of days below this that is shown as a time of day is a duration, and above it a date.
_LONGEST_SPAN_DAYS = 1000


class Padded(int):
    """A whole number that its cell shows as an id: with leading zeros, or with letters or dashes around it."""

    text: str


@dataclass(frozen=True)
class NumberFormat:
    kind: Literal["number", "date", "clock", "span", "id", "unit"] = "number"
    # For an id, its digits' places and the text between them. For a unit, the text after the number.
    parts: tuple[str, ...] = ()
    # A unit that is left out.
    measure: str | None = None

    def read(self, value: float, from_1904: bool = False) -> object:
        if self.kind in ("date", "clock", "span"):
            return self._in_time(value, from_1904)
        if self.kind == "unit":
            return _with_unit(value, self.parts[0])
        if self.kind == "id" and value.is_integer() and value >= 0:
            return _padded(int(value), _fill(self.parts, str(int(value))))
        return plain(value)

    def _in_time(self, days: float, from_1904: bool) -> object:
        try:
            span = timedelta(0, 0, 0, round(days * 86_400_000))
            if self.kind == "span" or (self.kind == "clock" and days < _LONGEST_SPAN_DAYS) or 0 <= days < 1:
                return span if self.kind == "span" else clock_or_span(span)
            if from_1904:
                return _DAY_ZERO_1904 + span
            # Spreadsheets count a 29 February 1900.
            return _DAY_ZERO + span + _DAY if 0 < days < 60 else _DAY_ZERO + span
        except (OverflowError, ValueError):
            return plain(days)


PLAIN = NumberFormat()


def plain(value: float) -> int | float:
    return int(value) if value.is_integer() and abs(value) < 1e18 else value


def clock_or_span(span: timedelta) -> time | timedelta:
    return (_DAY_ZERO + span).time() if timedelta() <= span < _DAY else span


@lru_cache(maxsize=1024)
def number_format(code: str) -> NumberFormat:
    """Reads a format in Excel's notation, by its section for positive numbers."""
    tokens = _TOKEN.findall(code)
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    signs = {token.lower() for token in tokens}
    if any(re.fullmatch(r"\[(h+|m+|s+)\]", sign) for sign in signs):
        return NumberFormat("span")
    places = [at for at, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general", "@")]
    # The zeros of mm:ss.00 come after its letters. In `0.0 h` the letter is a unit that lacks its quotes.
    leading = {token.lower() for token in tokens[: places[0] if places else None]}
    if leading & set("dmyhs") and (not places or tokens[places[0] - 1] in ".,"):
        return NumberFormat("date" if signs & set("dy") or not signs & set("hs") else "clock")
    if not places or signs & {"%", "e+", "e-"} or tokens[places[-1] + 1 :][:1] == [","]:
        return PLAIN
    before = "".join(map(_literal, tokens[: places[0]]))
    after = "".join(map(_literal, tokens[places[-1] + 1 :]))
    digits = tokens[places[0] : places[-1] + 1]
    if {".", ","} & set(digits) or {"/", "?"} <= set(digits):
        return _framed(before, None, after)
    return _framed(before, [_place(token) for token in digits], after)


def as_displayed(value: float, text: str) -> NumberFormat:
    """The format that a number must have, for a file that keeps the text that the cell displays."""
    match = re.fullmatch(r"(\D*)(\d(?:.*\d)?)(\D*)", text)
    if not match or "%" in text or re.search(r"\dE[-+]\d", text):
        return PLAIN
    before, digits, after = match.groups()
    if not value.is_integer() or re.search(r"[.,'\u2019\xa0\u202f]", digits) or value < 0:
        return _framed(before, None, after)
    if not re.sub(r"\D", "", digits).endswith(str(int(value))):
        return _framed(before, None, after)
    framed = _framed(before, ["0" if sign.isdigit() else f"'{sign}" for sign in digits], after)
    if framed.kind != "id":
        return framed
    # Digits that the format puts in front of the number's own are text.
    spare = sum(map(str.isdigit, digits)) - len(str(int(value)))
    parts = list(framed.parts)
    numerals = iter(re.sub(r"\D", "", digits)[:spare])
    return NumberFormat("id", tuple(f"'{n}" if p == "0" and (n := next(numerals, "")) else p for p in parts))


def _place(token: str) -> str:
    """`0` or `#` for a digit's place, or an apostrophe and then text."""
    if token == "0":
        return "0"
    return "#" if token.lower() in ("#", "?", "general", "@") else f"'{_literal(token)}"


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return "¤" if token[2] != "-" else ""
    if token[0] in "[_*":
        return ""
    return token.strip('"') if token[0] == '"' else token.removeprefix("\\")


def _framed(before: str, digits: list[str] | None, after: str) -> NumberFormat:
    """What text around a number means. `digits` is None where they have decimals or thousands, as no id has."""
    front, back = _without_money(before), _without_money(after)
    if digits and digits.count("0") > 1 and before.isalpha():
        # In "R"0000 the letter is no currency.
        front = before
    if _TIME_UNIT.fullmatch(back):
        return NumberFormat("unit", (f" {back}",))
    if _MEASURE.fullmatch(back) and not front:
        return NumberFormat(measure=back)
    is_money = (front, back) != (before.strip(), after.strip())
    if digits is not None and not is_money:
        is_dressed = digits.count("0") > 1 or any(part.startswith("'") for part in digits)
        if front or back.startswith("-") or (is_dressed and after[:1].strip() == back[:1]):
            return NumberFormat("id", (f"'{before.lstrip()}", *digits, f"'{after.rstrip()}"))
    if any(map(str.isalpha, back)):
        return NumberFormat("unit", (after.rstrip().replace("¤", "").replace("\xa0", " "),))
    if _TIME_UNIT.fullmatch(front):
        return NumberFormat("unit", (f" {front}",))
    return NumberFormat(measure=front) if any(map(str.isalpha, front)) else PLAIN


def _without_money(text: str) -> str:
    rest = "".join(sign for sign in text if unicodedata.category(sign) != "Sc").strip()
    return "" if _CURRENCY.fullmatch(rest) else rest


def _fill(parts: tuple[str, ...], digits: str) -> str:
    """Puts digits in their places from the right. The first place takes all that are left."""
    first = next(at for at, part in enumerate(parts) if part in ("0", "#"))
    filled = []
    for at in reversed(range(len(parts))):
        if parts[at].startswith("'"):
            filled.append(parts[at][1:])
        else:
            taken, digits = (digits, "") if at == first else (digits[-1:], digits[:-1])
            filled.append(taken or parts[at].strip("#"))
    return "".join(reversed(filled))


def _padded(number: int, text: str) -> int:
    if text == str(number):
        return number
    padded = Padded(number)
    padded.text = text
    return padded


def _with_unit(value: float, unit: str) -> str:
    """With all its decimals, however few the cell shows, and never three, which could be taken for thousands."""
    number = f"{Decimal(f'{value:.15g}'):f}"
    return f"{number}0{unit}" if re.search(r"\.\d{3}$", number) else f"{number}{unit}"
