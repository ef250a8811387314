"""A sender's payload as an event, with a note of each field of ours in it that will have no effect."""

from collections.abc import Mapping
from functools import cache

from pydantic import ValidationError

from dispatcher.registry import SETTINGS
from schemas.base import ValidationContext
from schemas.cells import CellSettings
from schemas.errors import InputError, cause_of, describe, shown, unknown
from schemas.events import INTAKE_NOTES, Event, JobEvent, is_empty
from schemas.links import NoticeEvent
from schemas.messages import Release

# Senders put these on any event as notes of their own, which the journal keeps.
_COMMON_WORDS = ("reason", "product")


def read_event(settings: CellSettings, event_type: str, data: object, context: ValidationContext) -> Event:
    """Raises an InputError if a cell with these settings cannot take it."""
    if event_type not in settings.events:
        raise InputError(f"topic: {unknown('event type', event_type, settings.events)}")
    if not isinstance(data, dict):
        raise InputError(f"payload: must be a JSON object, not {shown(data)}")
    model = settings.events[event_type]
    fields = {name: value for name, value in data.items() if name not in INTAKE_NOTES}
    event, unused = _without_unusable(model, fields, context)
    foreign = _foreign_fields(model)
    for name, value in fields.items():
        if name in foreign and not is_empty(value):
            unused[name] = f"{event_type} does not use it in a {settings.kind} cell, so it has no effect"
    return event.model_copy(update={"unused": unused}) if unused else event


def _without_unusable(
    model: type[Event], fields: Mapping[str, object], context: ValidationContext
) -> tuple[Event, dict[str, str]]:
    """The event, and why each field that it forgives was dropped."""
    try:
        return model.model_validate(fields, context=context), {}
    except ValidationError as error:
        complaint = InputError(describe(error))
        causes = {str(fault["loc"][0]): cause_of(fault) for fault in error.errors() if fault["loc"]}
    if not causes or not causes.keys() <= model.forgiven:
        raise complaint
    try:
        event = model.model_validate({name: fields[name] for name in fields.keys() - causes.keys()}, context=context)
    except ValidationError:
        raise complaint from None
    return event, {name: f"{cause}, so the event is taken without it" for name, cause in causes.items()}


@cache
def _foreign_fields(model: type[Event]) -> frozenset[str]:
    """The fields that only other events have. A job report may echo its release.

    Words that only notices use, such as `version` and `state`, stay free for senders.
    """
    events = [each for settings in SETTINGS.values() for each in settings.events.values()]
    ours = {name for each in events if not issubclass(each, NoticeEvent) for name in each.model_fields}
    echoed = Release.model_fields if issubclass(model, JobEvent) else {}
    return frozenset(ours.difference(model.model_fields, echoed, _COMMON_WORDS))
