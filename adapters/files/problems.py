"""Problem files."""

import re
from collections.abc import Mapping
from pathlib import Path

from adapters.files.job_shop_text import parse_job_shop
from adapters.files.text import naming, read_text
from dispatcher.registry import PROBLEMS
from schemas.base import model_of_kind, validated
from schemas.decoding import decode_json
from schemas.errors import InputError
from schemas.problems import Problem

_STARTS_WITH_A_NUMBER = re.compile(r"(?:\s|#.*+)*+\d")


def read_problem(path: Path) -> Problem:
    with naming(path):
        text = read_text(path)
        return parse_problem(parse_job_shop(text) if _STARTS_WITH_A_NUMBER.match(text) else decode_json(text))


def parse_problem(data: object) -> Problem:
    if not isinstance(data, Mapping):
        raise InputError("must be a JSON object with a kind")
    return validated(model_of_kind(data, PROBLEMS), dict(data))
