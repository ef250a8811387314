"""How our releases become a plant's own messages."""

import re
from collections.abc import Mapping
from typing import Self

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import Field, model_validator

from schemas.base import Model, Name
from schemas.mappings import Constant, Path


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

    def payload(self, release: Mapping[str, object]) -> dict[str, object]:
        def value_at(path: str) -> object:
            try:
                return jmespath.search(path, release)
            except JMESPathError:
                # A path that fails on one release must not hold up the cell.
                return None

        return {**self.set, **{name: value_at(path) for name, path in self.get.items()}}
