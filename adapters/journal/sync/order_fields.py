"""How the fields of one order differ between today's export, the last one and the cell."""

from dataclasses import dataclass

from schemas.events import OrderEvent
from schemas.imports import Fields, KnownOrder
from schemas.products import DeskSettings, OrderTaker

# What an order has if it does not say.
_USUAL: Fields = {"penalty": 1, "revenue": 0, "after": [], "info": {}}


@dataclass(frozen=True)
class FieldChange:
    field: str
    # The cell's value, and the export's. None is an empty field.
    old: object
    new: object
    # What brings the cell to agree. None if no event can empty this field.
    sent: object


def stated(fields: Fields) -> Fields:
    """What an order says, in a form in which two ways to say the same are equal."""
    said = {name: value for name, value in fields.items() if name not in OrderEvent.model_fields}
    if said.get("steps"):
        said["steps"] = [_stated_step(step) for step in said["steps"]]
    if said.get("after"):
        said["after"] = sorted(said["after"], key=str)
    return {name: value for name, value in said.items() if value is not None and value != _USUAL.get(name)}


def as_if_listed(known: KnownOrder, order: Fields) -> Fields:
    """The cell's values of the fields that an export gives, for an order that its source has said nothing of."""
    return {name: value for name, value in stated(known.values).items() if name in order}


def field_changes(order: Fields, listed: Fields, known: KnownOrder, settings: OrderTaker) -> list[FieldChange]:
    """Only the fields in which `order` differs from what was `listed` before, so other changes by hand survive."""
    today = stated(order)
    before = stated(listed)
    now = stated(known.values)
    changes = []
    for name in {**today, **before}:
        new = today.get(name)
        if new != before.get(name):
            old = now.get(name) if now.get(name) != new else before.get(name)
            sent = new if new is not None else _emptying(name, today, known, settings)
            if name == "after" and isinstance(sent, list):
                # An export names only orders of the same cell, so it has no say in what is awaited from others.
                sent = [*sent, *known.values.get("links", ())]
            changes.append(FieldChange(name, old, new, sent))
    return changes


def _emptying(name: str, order: Fields, known: KnownOrder, settings: OrderTaker) -> object:
    """A change cannot take a field away, but some have a value that means the same."""
    if name == "earliest_start":
        return known.arrived
    if isinstance(settings, DeskSettings):
        return _USUAL.get(name)
    if name == "machines":
        return list(settings.machines)
    if name == "material_quantity" and order.get("part") not in settings.known_parts():
        return 1
    return _USUAL.get(name)


def _stated_step(step: Fields) -> Fields:
    return {key: value for key, value in step.items() if value is not None and (key, value) != ("attended", True)}
