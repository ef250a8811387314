"""Problem files."""

from collections.abc import Mapping
from pathlib import Path

from adapters.files.text import naming, read_text
from dispatcher.registry import PROBLEMS
from schemas.base import model_of_kind, validated
from schemas.decoding import decode_json
from schemas.errors import InputError
from schemas.problems import Problem


def read_problem(path: Path) -> Problem:
    with naming(path):
        return parse_problem(decode_json(read_text(path)))


def parse_problem(data: object) -> Problem:
    if not isinstance(data, Mapping):
        raise InputError("must be a JSON object with a kind")
    return validated(model_of_kind(data, PROBLEMS), dict(data))
