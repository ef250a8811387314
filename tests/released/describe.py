"""Describes the interface of whichever version is installed, in the form that `breaks` compares."""

import inspect
import json
import sqlite3
import types
import typing
from contextlib import closing

import click
from click.testing import CliRunner

import abc_dispatcher
from tests.released.pins import FOLDER

_CLICK_TYPES = [
    (click.types.IntParamType, "integer"),
    (click.types.FloatParamType, "number"),
    (click.types.BoolParamType, "boolean"),
    (click.ParamType, "string"),
]
_JSON_TYPES = {str: "string", bool: "boolean", int: "number", float: "number"}


def record(properties, **keywords):
    return {"type": "object", "properties": properties, **keywords}


def names(each):
    return record({name: {} for name in each})


def shape_of(value):
    """The schema of a sample. The first entry of a list stands for all, and a null says nothing of the type."""
    if isinstance(value, dict):
        return record({key: shape_of(field) for key, field in value.items()})
    if isinstance(value, list):
        return {"type": "array", "items": shape_of(value[0] if value else None)}
    return {} if value is None else {"type": _JSON_TYPES[type(value)]}


def inlined(schema, document, trail=()):
    """The schema without references or prose, so that the names of our classes are no part of it."""
    if not isinstance(schema, dict):
        return schema
    plain = {}
    for keyword, value in schema.items():
        if keyword == "$ref" and value not in trail:
            target = document
            for step in value.split("/")[1:]:
                target = target[step]
            plain |= inlined(target, document, (*trail, value))
        elif keyword == "properties":
            plain[keyword] = {name: inlined(field, document, trail) for name, field in value.items()}
        elif keyword in ("anyOf", "oneOf", "prefixItems"):
            plain[keyword] = [inlined(each, document, trail) for each in value]
        elif keyword in ("items", "additionalProperties"):
            plain[keyword] = inlined(value, document, trail)
        elif keyword == "default":
            # A table's default is that of its keys.
            plain |= {} if value is None or isinstance(value, dict) else {keyword: value}
        elif keyword not in ("title", "description", "$schema", "$defs", "$ref"):
            plain[keyword] = value
    if "anyOf" in plain and all(each.keys() == {"type"} and isinstance(each["type"], str) for each in plain["anyOf"]):
        plain["type"] = [each["type"] for each in plain.pop("anyOf")]
    return plain


def printed(cli, *arguments):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def commands(command):
    properties = {name: commands(each) for name, each in getattr(command, "commands", {}).items()}
    required = []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        properties |= dict.fromkeys(spellings, _parameter(parameter))
        required += spellings[:1] if parameter.required else []
    return record(properties, required=required)


def _parameter(parameter):
    info = parameter.to_info_dict()
    kind = info["type"]
    schema = {"type": next(name for base, name in _CLICK_TYPES if isinstance(parameter.type, base))}
    if "choices" in kind:
        schema["enum"] = list(kind["choices"])
    for bound, closed, opened in (("min", "minimum", "exclusiveMinimum"), ("max", "maximum", "exclusiveMaximum")):
        if kind.get(bound) is not None:
            schema[opened if kind[f"{bound}_open"] else closed] = kind[bound]
    if isinstance(info["default"], str | int | float):
        schema["default"] = info["default"]
    schema["fixed"] = {"flag": info.get("is_flag", False)}
    if info["multiple"] or info["nargs"] == -1:
        schema["fixed"]["repeatable"] = True
    return schema


def python_api():
    """The arguments, and the results."""
    members = {name: getattr(abc_dispatcher, name) for name in abc_dispatcher.__all__}
    functions = {name: member for name, member in members.items() if inspect.isfunction(member)}
    results = {}
    for name, member in members.items():
        if name in functions:
            results[name] = _annotation(typing.get_type_hints(member)["return"])
        elif inspect.isclass(member):
            results[name] = names(base.__name__ for base in member.__mro__)
        else:
            results[name] = {"type": type(member).__name__}
    return record({name: _signature(function) for name, function in functions.items()}), record(results)


def _signature(function):
    hints = typing.get_type_hints(function)
    properties = {}
    required = []
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        fixed = {"by name": parameter.kind is not parameter.POSITIONAL_ONLY}
        if parameter.kind is not parameter.KEYWORD_ONLY:
            fixed["position"] = position
        properties[name] = _annotation(hints[name]) | {"fixed": fixed}
        if parameter.default is parameter.empty:
            required.append(name)
        else:
            properties[name]["default"] = repr(parameter.default)
    return record(properties, required=required)


def _annotation(hint):
    members = typing.get_args(hint) if typing.get_origin(hint) in (typing.Union, types.UnionType) else [hint]
    return {"type": [(typing.get_origin(member) or member).__name__ for member in members]}


def tables(database):
    found = {}
    with closing(sqlite3.connect(database)) as connection:
        sql = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB '*sqlite_*'"
        for (table,) in connection.execute(sql).fetchall():
            columns = connection.execute("SELECT name, type FROM pragma_table_xinfo(?)", [table])
            # SQLite versions differ on what they call a view's column that has no type.
            found[table] = record({name: {"type": kind or "BLOB"} for name, kind in columns})
    return record(found)


def topics(asyncapi, action):
    found = {}
    for operation in asyncapi["operations"].values():
        if operation["action"] == action:
            channel = asyncapi["channels"][operation["channel"]["$ref"].rpartition("/")[2]]
            payloads = [inlined(message["payload"], asyncapi) for message in channel["messages"].values()]
            delivery = {key: operation["bindings"]["mqtt"][key] for key in ("qos", "retain")}
            found[channel["address"]] = {"anyOf": payloads, "fixed": delivery}
    return record(found)


def interface(cli, settings, views, scratch):
    """All but what needs a running daemon. `settings` has the model of each kind of cell, `views` the JSON API's."""
    printed(cli, "schema", scratch)
    documents = {path.name.partition(".")[0]: json.loads(path.read_text()) for path in scratch.glob("*.json")}
    database = scratch / "new.db"
    shadow = FOLDER / "plants/shadow"
    history = (shadow / "log.jsonl", "--config", shadow / "plant.toml")
    printed(cli, "replay", *history, "--db", database, "--json")
    reports = {
        "shadow": printed(cli, "shadow", database, "--json"),
        "compare": printed(cli, "compare", *history, "--json"),
    }
    view_schemas = {name: view.model_json_schema(mode="serialization") for name, view in views.items()}
    arguments, results = python_api()
    inputs = {
        "commands": commands(cli),
        "plant file": inlined(documents["plant"], documents["plant"]),
        "problems": inlined(documents["problem"], documents["problem"]),
        "events": topics(documents["asyncapi"], "receive"),
        "events by kind": record({kind: names(model.events) for kind, model in settings.items()}),
        "methods by kind": record({kind: names(model.methods) for kind, model in settings.items()}),
        "python arguments": arguments,
    }
    outputs = {
        "messages": topics(documents["asyncapi"], "send"),
        "solutions": inlined(documents["solution"], documents["solution"]),
        "views": record({name: inlined(schema, schema) for name, schema in view_schemas.items()}),
        "reports": record({name: shape_of(json.loads(text.splitlines()[0])) for name, text in reports.items()}),
        "tables": tables(database),
        "python results": results,
    }
    return {"inputs": inputs, "outputs": outputs}
