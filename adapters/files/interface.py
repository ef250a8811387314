"""The interface for machines to read: JSON Schemas and an AsyncAPI 3 document, made from the models."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from adapters.files.version import VERSION
from dispatcher.registry import PROBLEMS, SETTINGS, SOLUTIONS
from schemas import messages
from schemas.balance import BalancePlan
from schemas.events import Event
from schemas.plant import STATUS_LEVEL, Plant
from schemas.products import DeskPlan
from schemas.storehouse import StorehousePlan

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_OUTGOING: dict[str, list[type[BaseModel]]] = {
    "{prefix}/{cell}/release/{machine}": [messages.Release],
    "{prefix}/{cell}/plan": [messages.Plan, BalancePlan, DeskPlan, StorehousePlan],
    **{
        f"{{prefix}}/{{cell}}/{model.channel}": [model]
        for model in (
            messages.Withdrawn,
            messages.Booking,
            messages.Storehouse,
            messages.Quote,
            messages.Alert,
            messages.Caution,
            messages.ShadowChoice,
            messages.Rejected,
            messages.Answer,
        )
    },
    f"{{prefix}}/{STATUS_LEVEL}/{{plant}}": [messages.Status],
}


def documents() -> dict[str, dict[str, Any]]:
    """By file name."""
    events = _events()
    outgoing = [model for models in _OUTGOING.values() for model in models]
    return {
        "plant.schema.json": _plant_schema(),
        "problem.schema.json": _any_of("A problem file", list(PROBLEMS.values()), "validation"),
        "solution.schema.json": _any_of("A solution", list(SOLUTIONS.values()), "serialization"),
        "events.schema.json": _any_of(
            "An event; see $defs for each", [m for ms in events.values() for m in ms], "validation"
        ),
        "messages.schema.json": _any_of("An outgoing message; see $defs for each", outgoing, "serialization"),
        "asyncapi.json": _asyncapi(events),
    }


def _events() -> dict[str, list[type[BaseModel]]]:
    models: dict[type[Event], None] = {
        model: None for settings in SETTINGS.values() for model in settings.events.values()
    }
    return {f"{{prefix}}/{{cell}}/event/{each.type}": [m for m in models if m.type == each.type] for each in models}


def _any_of(title: str, models: list[type[Any]], mode: JsonSchemaMode) -> dict[str, Any]:
    references, definitions = models_json_schema([(model, mode) for model in models])
    return {"$schema": _DIALECT, "title": title, "anyOf": list(references.values()), **definitions}


def _plant_schema() -> dict[str, Any]:
    schema = _any_of("The plant file", [Plant, *SETTINGS.values()], "validation")
    plant, *cells = schema.pop("anyOf")
    schema["$defs"]["Plant"]["properties"]["cells"]["additionalProperties"] = {"anyOf": cells}
    del schema["$defs"]["CellSettings"]
    return {**plant, **schema}


def _asyncapi(events: dict[str, list[type[BaseModel]]]) -> dict[str, Any]:
    channels = {}
    operations = {}
    schemas = {}
    sides: list[tuple[str, JsonSchemaMode, dict[str, list[type[BaseModel]]]]] = [
        ("receive", "validation", events),
        ("send", "serialization", _OUTGOING),
    ]
    for action, mode, topics in sides:
        for address, models in topics.items():
            references, found = models_json_schema(
                [(m, mode) for m in models], ref_template="#/components/schemas/{model}"
            )
            levels = address.split("/")
            name = [level for level in levels if "{" not in level][-1].replace(STATUS_LEVEL, "status")
            schemas.update(found["$defs"])
            channels[name] = {
                "address": address,
                "parameters": {level[1:-1]: {} for level in levels if "{" in level},
                "messages": {model.__name__: {"payload": reference} for (model, _), reference in references.items()},
            }
            bindings = {"mqtt": {"qos": 1, "retain": name in ("plan", "status")}}
            operations[name] = {"action": action, "channel": {"$ref": f"#/channels/{name}"}, "bindings": bindings}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "abc-dispatcher", "version": VERSION},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
        "components": {"schemas": dict(sorted(schemas.items()))},
    }
