import json
import subprocess
import tarfile
import tomllib

import pytest
from jsonschema import Draft7Validator, Draft202012Validator

import abc_dispatcher
from tests.support.processes import ROOT, dispatcher, json_lines, need

FOLDER = ROOT / "docs/schemas"


def validator(name, definition=None):
    schema = json.loads((FOLDER / f"{name}.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator({"$defs": schema["$defs"], "$ref": f"#/$defs/{definition}"} if definition else schema)


def test_the_committed_copies_have_not_drifted(tmp_path):
    dispatcher("schema", tmp_path)
    written, committed = ({path.name: path.read_text() for path in folder.iterdir()} for folder in (tmp_path, FOLDER))
    assert written == committed, "run: dispatcher schema docs/schemas"


@pytest.mark.slow
def test_real_files_and_messages_are_valid_and_wrong_ones_are_not():
    for path in ROOT.glob("config/**/*.toml"):
        validator("plant").validate(tomllib.loads(path.read_text()))
    for path in ROOT.glob("examples/*.json"):
        validator("problem").validate(json.loads(path.read_text()))
        validator("solution").validate(abc_dispatcher.solve(path, rounds=3))
    log = ROOT / "examples/paper-orders.jsonl"
    validator("events", "JobOrderArrived").validate(json_lines(log.read_text())[0]["payload"])
    for message in abc_dispatcher.replay(log, ROOT / "examples/paper.toml"):
        validator("messages", message["topic"].split("/")[2].capitalize()).validate(message["payload"])
    assert not validator("plant").is_valid({"cells": {"c": {"kind": "priority", "machines": ["m"], "budget": 1}}})
    assert not validator("events", "JobOrderArrived").is_valid({"order": "a", "penalty": -1})


@pytest.mark.slow
@pytest.mark.timeout(300)
def test_the_asyncapi_document_is_valid_under_the_official_schema(tmp_path):
    subprocess.run([need("npm", "npm"), "pack", "--silent", "@asyncapi/specs@6.11.1"], cwd=tmp_path, check=True)
    with tarfile.open(next(tmp_path.glob("*.tgz"))) as package:
        official = Draft7Validator(json.load(package.extractfile("package/schemas/3.0.0-without-$id.json")))
    document = json.loads((FOLDER / "asyncapi.json").read_text())
    official.validate(document)
    document["operations"]["plan"]["action"] = "publish"
    assert not official.is_valid(document)
