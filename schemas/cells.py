"""The settings that all cells share."""

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field, field_validator

from schemas.base import Amount, Count, Model, TopicName, Whole, require_distinct
from schemas.errors import unknown
from schemas.events import Event
from schemas.limits import MOST_COLONIES, MOST_MACHINES


def _distinct(machines: list[str]) -> list[str]:
    require_distinct("machine", machines)
    return machines


Machines = Annotated[list[TopicName], Field(min_length=1, max_length=MOST_MACHINES), AfterValidator(_distinct)]


class CellSettings(Model):
    events: ClassVar[dict[str, type[Event]]]
    methods: ClassVar[tuple[str, ...]]

    kind: str
    method: str = "abc"
    budget_ms: Annotated[Amount, Field(gt=0, le=60_000)] = 50
    seed: Whole = 0
    colonies: Annotated[Count, Field(le=MOST_COLONIES)] | None = None

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        if method.lower() not in cls.methods:
            raise ValueError(unknown("method", method, cls.methods))
        return method.lower()


class DispatchingSettings(CellSettings):
    """A cell that releases jobs to machines."""

    machines: Machines
    handshake: Literal["explicit", "ready-only"] = "explicit"
    reannounce_s: Amount = 30
    refresh_s: Amount = 60
