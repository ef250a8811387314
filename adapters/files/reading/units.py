"""Units of time, of quantity and of money, as headings, unit columns and cells write them."""

import re
from dataclasses import dataclass
from functools import lru_cache

from adapters.files.reading.column import folded, words_of

DAY = 86_400.0

_TIME_NAMES = {0.001: "ms", 0.6: "hundredths of a minute", 1.0: "s", 36.0: "hundredths of an hour", 60.0: "min"} | {
    3600.0: "h",
    DAY: "days of 24 h",
    7 * DAY: ("weeks of 168 h"),
}
# With the codes of SAP and of UN/ECE Recommendation 20. Shifts, working days and months have no fixed length.
_TIME_WORDS = {
    0.001: "ms msec msecs millis millisecond milliseconds millisekunden",
    0.6: "cmin centiminutes",
    1.0: (
        "s sec secs second seconds sek sekunde sekunden seconde secondes seconden secondi secondo seg segundo"
        " segundos sekund sekundy sekunda sekunder sn saniye сек секунд секунды 秒 초"
    ),
    36.0: "industrieminute industrieminuten indmin",
    60.0: (
        "m mn min mins minute minutes minuten minuut minuto minutos minuti minut minuty minuta minuter "
        "minutter minuuttia perc dk dakika мин минут минуты 分 分钟 分鐘 분"
    ),
    3600.0: (
        "h hh hr hrs hs hour hours hur std stdn stunde stunden heure heures hora horas ora ore uur uren godz "
        "godzin godzina godziny godzine godzinach hod hodin hodina hodiny tim timme timmar timer tunti tuntia"
        " saat ч час часа часы часов 時間 小时 小時 时 시간"
    ),
    DAY: (
        "d day days tag tage tagen tg j jour jours dia dias giorno giorni gg dag dagen dagar dage dzien dni "
        "dniach den dny dnu nap gun дн день дня дней 日 天 일"
    ),
    7 * DAY: (
        "wk wks week weeks wee woche wochen semaine semaines semana semanas settimana settimane weken tydzien"
        " tygodnie tyden vecka veckor 週 周"
    ),
}
_SECONDS = {folded(word): seconds for seconds, words in _TIME_WORDS.items() for word in words.split()}
_PIECES = words_of(
    "pc pcs pce pces piece pieces ea each unit units un und unid unidad unidades unidade unite unites u ud "
    "uds part parts item items no nos nr x st stk stck stück stueck teil teile pz pza pzas pieza piezas pezzo"
    " pezzi peça peças stuk stuks szt sztuk sztuka sztuki sztukę ks kus kusy kpl db buc adet шт штук 個 个 件 本 "
    "枚 台 개 c62 h87"
)
_MULTIPLES = {
    12: "dozen dozens doz dz dzn dtz dutzend",
    1000: (
        "k thousand thousands tsd tausend tys mille milliers miles migliaia 000 000s 1000 1000s x1000 kpcs tpc tst 千"
    ),
    1_000_000: "mio million millions millionen mln",
}
_MULTIPLE = {word: size for size, words in _MULTIPLES.items() for word in words.split()}
_MEASURES = words_of(
    "kg g t to lb lbs oz m mm cm km ft in yd m2 m3 l ltr ml gal box boxes pack packs pallet pallets pal roll "
    "rolls sheet sheets set sets pair pairs paar lot lots"
)
_CURRENCY_SIGNS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "zl": "PLN", "kc": "CZK", "₹": "INR"} | {
    "us$": "USD",
    "r$": "BRL",
    "fr": "CHF",
    "sfr": "CHF",
    "₩": "KRW",
    "₺": "TRY",
    "₽": "RUB",
    "円": "JPY",
    "元": "CNY",
    "rmb": "CNY",
}
# Signs that several currencies share.
SHARED_SIGNS = frozenset({"$", "¥", "KR"})
_CURRENCY_CODES = words_of(
    "EUR USD GBP PLN CHF CZK HUF RON BGN SEK NOK DKK JPY CNY KRW INR CAD AUD NZD MXN BRL TRY ZAR RUB UAH SGD "
    "HKD TWD THB MYR IDR VND AED ILS"
)
# Words that say which figure a column holds, and not how it is measured.
_QUALIFIERS = words_of(
    "in en em w v the of a planned plan est estimate estimated expected standard target required requested "
    "optional approx ca about avg average net gross remaining open ordered order calculated calc decimal dec "
    "dezimal machine labor labour run setup processing operation operations op routing time duration late "
    "lateness tardiness delay weight priority cost penalty value amount currency qty quantity soll geplant "
    "vorgabe geschätzt netto brutto offen rest verzug prévu prévue estimé estimée previsto prevista estimado "
    "estimada planowany planowana retard retraso ritardo"
)
_WHOLE = words_of("total fixed gesamt fix totale razem lot batch los job auftrag")
_PER = re.compile(r"/|\b(?:per|pro|je|par|por|na|za|al|for|на|за)\b")
_CLOCKS = {
    "h:mm": re.compile(r"\[?(h+|std|ss|gg|u+|t+)\]? ?: ?(m+|min)(:ss?)?"),
    "mm:ss": re.compile(r"\[?(m+|min)\]? ?: ?(s+|se[ck])"),
}
# Epicor's codes for a production standard.
_STANDARDS = {"hp": "h/pc", "mp": "min/pc", "ph": "pc/h", "pm": "pc/min"}


@dataclass(frozen=True)
class TimeUnit:
    """What a text says about the times under it. It may say only a part, or nothing."""

    seconds: float | None = None
    # How 1:30 is meant: "h:mm" or "mm:ss".
    clock: str | None = None
    # The number of pieces that a time is for.
    pieces: float | None = None
    # The number is pieces in a unit of time.
    is_output: bool = False
    # The time is for the whole quantity.
    is_total: bool = False

    def over(self, other: "TimeUnit") -> "TimeUnit":
        """This unit, with what it leaves open taken from the other."""
        measure = self if self.seconds or self.clock else other
        basis = self if self.pieces or self.is_total else other
        return TimeUnit(measure.seconds, measure.clock, basis.pieces, measure.is_output, basis.is_total)

    def __str__(self) -> str:
        name = self.clock or _TIME_NAMES.get(self.seconds or 0, "time units")
        if self.is_output:
            return f"pieces per {name}"
        if self.pieces:
            return f"{name} per {'piece' if self.pieces == 1 else f'{self.pieces:g} pieces'}"
        return name


def seconds_in(word: str) -> float | None:
    return _SECONDS.get(folded(word).strip(". "))


def time_name(seconds: float) -> str:
    return _TIME_NAMES.get(seconds, f"{seconds:g} s")


def is_pieces(text: object) -> bool:
    return (words := _words(folded(text))) != [] and all(word in _PIECES for word in words)


def is_measure(text: object) -> bool:
    return folded(text).strip(". ") in _MEASURES


def is_qualifier(text: object) -> bool:
    return all(word in _QUALIFIERS or word in _WHOLE for word in _words(folded(text)))


def has_per(text: str) -> bool:
    return _PER.search(folded(text)) is not None


@lru_cache(maxsize=1024)
def time_unit(text: str) -> TimeUnit | None:
    """Reads `hrs.`, `hh:mm`, `min/100 pcs` or `Stk/h`. None if any of it is not understood."""
    plain = folded(text).strip("()*. ").removeprefix("in ").replace("ind.-min", "indmin")
    for clock, pattern in _CLOCKS.items():
        if pattern.fullmatch(plain) or pattern.fullmatch(plain.strip("[]")):
            return TimeUnit(clock=clock)
    above, *below = (_meaningful(part) for part in _PER.split(_STANDARDS.get(plain, plain)))
    is_total = not _WHOLE.isdisjoint(above)
    above = [word for word in above if word not in _WHOLE]
    seconds = _SECONDS.get(above[0]) if len(above) == 1 else None
    if len(below) > 1:
        return None
    if below and len(above) == len(below[0]) == 1 and above[0] in _PIECES and below[0][0] in _SECONDS:
        return TimeUnit(_SECONDS[below[0][0]], pieces=1, is_output=True)
    if above and seconds is None:
        return None
    if not below:
        return TimeUnit(seconds, is_total=is_total)
    if _WHOLE.issuperset(below[0]):
        return TimeUnit(seconds, is_total=True)
    pieces = _count_of_pieces(below[0])
    return TimeUnit(seconds, pieces=pieces) if pieces else None


@lru_cache(maxsize=1024)
def multiple(text: str) -> int | None:
    """How many pieces a unit stands for: 1 for `pcs`, 12 for `dozen`, 1000 for `Tsd. Stk`."""
    words = [word for word in _meaningful(folded(text)) if word not in _PIECES]
    if not words:
        return 1 if _meaningful(folded(text)) else None
    return _MULTIPLE.get(words[0]) if len(words) == 1 else None


@dataclass(frozen=True)
class MoneyUnit:
    currency: str | None = None
    multiple: int = 1
    # The length of time that an amount is for.
    seconds: float | None = None


@lru_cache(maxsize=1024)
def money_unit(text: str) -> MoneyUnit | None:
    """Reads `€`, `kEUR`, `USD/h` or `per day late`. None if any of it is not understood."""
    above, *below = (_meaningful(part) for part in _PER.split(folded(text)))
    currency, size, seconds = None, 1, None
    for word in above:
        if found := _currency(word):
            currency = found
        elif word[0] in "kt" and (found := _currency(word[1:])):
            currency, size = found, 1000
        elif word in _MULTIPLE:
            size = _MULTIPLE[word]
        elif word in ("hourly", "daily", "weekly"):
            seconds = {"hourly": 3600.0, "daily": DAY, "weekly": 7 * DAY}[word]
        elif word in _SECONDS and word != "m":
            seconds = _SECONDS[word]
        elif word not in _WHOLE:
            return None
    for words in below:
        if len(words) == 1 and words[0] in _SECONDS and seconds is None:
            seconds = _SECONDS[words[0]]
        elif not _WHOLE.issuperset(words) and words != ["unit"] * ("time" in folded(text)):
            return None
    return MoneyUnit(currency, size, seconds)


def _currency(word: str) -> str | None:
    code = word.upper()
    return code if word in _CURRENCY_CODES or code in SHARED_SIGNS else _CURRENCY_SIGNS.get(word)


def _words(text: str) -> list[str]:
    ungrouped = re.sub(r"(?<=\d)[ .,'](?=000)", "", text.replace("(s)", "s"))
    return re.findall(r"\d+s\b|\d+|[^\s\d.,;:*_()\[\]'\"-]+\d*", ungrouped)


def _meaningful(text: str) -> list[str]:
    return [word for word in _words(text) if word not in _QUALIFIERS]


def _count_of_pieces(words: list[str]) -> float | None:
    counts = [word for word in words if word not in _PIECES]
    if len(counts) != 1:
        return None if counts else 1
    return int(counts[0]) if counts[0].isdecimal() else _MULTIPLE.get(counts[0])
