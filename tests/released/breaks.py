"""Finds where a newer interface breaks an older one. Additions and widening are no break.

Each part of an interface is a JSON Schema without references. One keyword is our own: `fixed` holds facts that must
stay as they are, such as an argument's position or whether a topic is retained.
"""

import math
from itertools import zip_longest

_WIDER = {"integer": "number", "int": "float", "list": "Sequence", "dict": "Mapping"}
# pydantic writes ge, gt, le and lt where a bound stands on a validated type.
_LOWER_BOUNDS = [
    {"minimum": False, "ge": False, "exclusiveMinimum": True, "gt": True},
    *({keyword: False} for keyword in ("minLength", "minItems", "minProperties")),
]
_UPPER_BOUNDS = [
    {"maximum": False, "le": False, "exclusiveMaximum": True, "lt": True},
    *({keyword: False} for keyword in ("maxLength", "maxItems", "maxProperties")),
]


def breaks(old, new, place, is_input):
    """Each form that `old` allows must be among those of `new`. If it is not, the nearest one is described."""
    found = []
    for form in _forms(old):
        attempts = [(candidate, list(_form_breaks(form, candidate, place, is_input))) for candidate in _forms(new)]
        _, nearest = min(attempts, key=lambda attempt: (not _alike(form, attempt[0]), len(attempt[1])))
        found += nearest
    return found


def _forms(schema):
    if alternatives := schema.get("anyOf", schema.get("oneOf")):
        shared = {key: value for key, value in schema.items() if key not in ("anyOf", "oneOf")}
        return [shared | form for alternative in alternatives for form in _forms(alternative)]
    if isinstance(schema.get("type"), list):
        return [schema | {"type": name} for name in schema["type"]]
    return [schema]


def _choices(form):
    return [form["const"]] if "const" in form else form.get("enum")


def _same_type(old, new):
    return "type" not in old or new.get("type") in (old["type"], _WIDER.get(old["type"], old["type"]))


def _alike(old, new):
    """Cells and problems are told apart by their `kind`."""
    old_kinds, new_kinds = (_choices(form.get("properties", {}).get("kind", {})) or [] for form in (old, new))
    return _same_type(old, new) and set(old_kinds) <= set(new_kinds)


def _form_breaks(old, new, place, is_input):
    takes_anything = is_input and "type" not in new
    if not (_same_type(old, new) or takes_anything):
        yield f"{place}: the type {old['type']} is gone"
        return
    for name, fact in old.get("fixed", {}).items():
        if new.get("fixed", {}).get(name) != fact:
            yield f"{place}: {name} is no longer {fact!r}"
    if _choices(new) is not None:
        yield from (f"{place}: {each!r} is gone" for each in _choices(old) or [] if each not in _choices(new))
    if is_input:
        yield from _narrowings(old, new, place)
    for name, field in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from breaks(field, new["properties"][name], f"{place}.{name}", is_input)
        else:
            yield f"{place}.{name}: is gone"
    for index, (before, after) in enumerate(zip_longest(old.get("prefixItems", []), new.get("prefixItems", []))):
        yield from breaks(before or {}, after or new.get("items", {}), f"{place}.{index}", is_input)
    for keyword in ("items", "additionalProperties"):
        if isinstance(old.get(keyword), dict):
            inner = new.get(keyword)
            if inner is False:
                yield f"{place}: takes no entries any more"
            else:
                yield from breaks(old[keyword], inner if isinstance(inner, dict) else {}, f"{place}.*", is_input)


def _narrowings(old, new, place):
    for name in sorted(set(new.get("required", [])) - set(old.get("required", []))):
        yield f"{place}.{name}: is now required"
    # A default of null stands for one that is worked out later.
    if None not in (old.get("default"), new.get("default")) and old["default"] != new["default"]:
        yield f"{place}: the default was {old['default']!r}, and is {new['default']!r}"
    if "type" not in old:
        # The release stated no type here, so stating one takes nothing away that can be told from the schema.
        return
    if _choices(old) is None and _choices(new) is not None:
        yield f"{place}: is now limited to {_choices(new)}"
    if old.get("additionalProperties", True) is True and new.get("additionalProperties") is False:
        yield f"{place}: unknown fields are now refused"
    for keyword in ("pattern", "format", "multipleOf", "uniqueItems", "propertyNames"):
        if keyword in new and new[keyword] != old.get(keyword):
            yield f"{place}: has a new {keyword}"
    for sign, bounds in ((1, _LOWER_BOUNDS), (-1, _UPPER_BOUNDS)):
        for keywords in bounds:
            if _tightness(new, keywords, sign) > _tightness(old, keywords, sign):
                yield f"{place}: the {next(iter(keywords))} is tighter"


def _tightness(form, keywords, sign):
    stated = [(sign * form[keyword], exclusive) for keyword, exclusive in keywords.items() if keyword in form]
    return max(stated, default=(-math.inf, False))
