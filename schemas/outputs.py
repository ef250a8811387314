"""How our releases become a plant's own messages."""

import json
import re
from collections.abc import Mapping
from typing import Self

import jmespath
from pydantic import Field, model_validator

from schemas.base import Model, Name
from schemas.errors import shown
from schemas.mappings import Constant, Path

_LONGEST_CAUSE = 200


class Output(Model):
    """A further copy of each release of a cell, in the plant's own form."""

    cell: Name
    topic: Name
    get: dict[str, Path] = Field(min_length=1)
    set: dict[str, Constant] = {}

    @model_validator(mode="after")
    def _plain_topic(self) -> Self:
        if re.search("[+#{}]|^[$]", re.sub(r"\{(cell|machine)\}", "x", self.topic)):
            raise ValueError("topic: may hold {cell} and {machine}, but no other capture and no wildcard")
        return self

    def topic_for(self, machine: str) -> str:
        return self.topic.replace("{cell}", self.cell).replace("{machine}", machine)

    def fill(self, release: Mapping[str, object]) -> tuple[dict[str, object], list[str]]:
        """The payload's fields, and why any of them could not be worked out and is null."""
        fields: dict[str, object] = {}
        faults = []
        for name in {**self.set, **self.get}:
            try:
                fields[name] = jmespath.search(self.get[name], release) if name in self.get else self.set[name]
                json.dumps(fields[name], allow_nan=False)
            # Beside its own errors, jmespath lets through whatever Python raises. None of them may hold up the cell.
            except Exception as error:
                fields[name] = None
                faults.append(f"{shown(name)}: {str(error)[:_LONGEST_CAUSE]!r}")
        return fields, faults
