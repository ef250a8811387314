"""What a heading says by itself, before its column's cells and its neighbours are looked at."""

import re
from dataclasses import dataclass, replace

from adapters.files.reading import units, vocabulary
from adapters.files.reading.headings import Heading, heading_of, is_per_piece, is_unit, plain, without_per_piece

_PATH = re.compile(r"\s*[/._]\s*")
_SPEEDS = frozenset(("rate", "runrate", "productionrate", "output", "speed", "throughput", "leistung", "cadence"))
_OF_AN_OPERATION = {"status": "step_status", "time": "total_time", "duration": "total_time"}


@dataclass(frozen=True)
class Meaning:
    # Without the remarks that have been understood here.
    heading: Heading
    role: str
    # The lower, the surer.
    rank: int
    # A remark that makes the column something else.
    contrary: str | None = None
    # A remark that is no unit, and may or may not change the meaning.
    doubt: str | None = None
    # A time that does not say whether it is for one piece or for all.
    unsure: bool = False


def meaning_of(heading: Heading) -> Meaning | None:
    if rated := _with_rate(heading):
        return rated
    known = vocabulary.meanings()
    for remark in heading.remarks:
        # `Quantity (open)` is `Open quantity`.
        for name in (heading.name + plain(remark), plain(remark) + heading.name):
            if name in known and not is_unit(remark) and not is_per_piece(remark):
                others = tuple(other for other in heading.remarks if other != remark)
                return _qualified(replace(heading, remarks=others), name)
    if heading.name in vocabulary.TIMES_BY_UNIT and not heading.remarks:
        return None
    if heading.name in known:
        return _qualified(heading, heading.name)
    return _by_its_parts(heading)


def _is_by_pieces(text: str) -> bool:
    unit = units.time_unit(text)
    return unit is not None and unit.pieces is not None


def _with_rate(heading: Heading) -> Meaning | None:
    """`Pcs/h`, `Rate (pcs/h)` and `Run time per 100` give the time for one piece."""
    if len(heading.text) > 80 or not units.has_per(heading.text):
        return None
    whole = units.time_unit(heading.text)
    if whole and whole.pieces and whole.seconds and re.match(r"\W*\w+\.?\s*(/|per |pro |je )", heading.text.lower()):
        return Meaning(replace(heading, remarks=(heading.text,)), "time", 1)
    if heading.name in _SPEEDS and any(map(_is_by_pieces, heading.remarks)):
        return Meaning(heading, "time", 2)
    found = re.fullmatch(r"(?i)(.+?)\s*((?:/|\b(?:per|pro|je) )\s*\d[^()\[\]]*)([(\[].*)?", heading.text)
    if found and _is_by_pieces(found[2]):
        rest = heading_of(heading.index, f"{found[1]} {found[3] or ''}")
        if vocabulary.meanings().get(rest.name, ("",))[0] in ("duration", "time"):
            remarks = dict.fromkeys((*rest.remarks, *heading.remarks, found[2].strip()))
            return _qualified(replace(rest, text=heading.text, remarks=tuple(remarks)), rest.name)
    return None


def _by_its_parts(heading: Heading) -> Meaning | None:
    """A field after the name of its table, or one heading in two languages."""
    first, *rest = _PATH.split(heading.text, maxsplit=1)
    if not rest:
        return None
    last = replace(heading_of(heading.index, rest[0]), text=heading.text, remarks=heading.remarks)
    if last.name not in vocabulary.meanings():
        return None
    if plain(first) in vocabulary.OPERATIONS:
        return _qualified(replace(last, remarks=(*last.remarks, first)), last.name)
    meaning = _qualified(last, last.name)
    same_role = vocabulary.meanings().get(plain(first), ("",))[0] == meaning.role
    return meaning if same_role or plain(first) in vocabulary.ORDERS else None


def _qualified(heading: Heading, name: str) -> Meaning:
    role, rank = vocabulary.meanings()[name]
    unsure = name in vocabulary.UNSURE_TIMES
    contrary = doubt = None
    kept: list[str] = []
    for remark in heading.remarks:
        word = plain(remark)
        if word in vocabulary.OPERATIONS:
            role, unsure = _OF_AN_OPERATION.get(role, role), False
            if role not in (*vocabulary.OPERATION_ROLES, "operation"):
                contrary = remark
        elif word in vocabulary.CONTRARY:
            contrary = remark
        elif role in ("duration", "time", "total_time") and is_per_piece(remark):
            role, rank, unsure = "time", 1, False
            kept += filter(None, [without_per_piece(remark)])
        elif role in ("duration", "time", "total_time") and _is_by_pieces(remark):
            role, rank, unsure = "time", 1, False
            kept.append(remark)
        elif role == "time" and word in ("total", "gesamt"):
            role, unsure = "total_time", False
        elif role in ("setup", "quantity", "revenue", "penalty") and is_per_piece(remark):
            contrary = remark
        elif word not in vocabulary.AGREEING:
            kept.append(remark)
            if role == "quantity" and (word == "min" or word.startswith("per") or "/" in remark):
                contrary = remark
            elif role == "quantity" and units.multiple(remark):
                continue
            elif not is_unit(remark) and role not in vocabulary.TIME_ROLES:
                doubt = remark
    return Meaning(replace(heading, remarks=tuple(kept)), role, rank, contrary, doubt, unsure)
