"""The settings that all cells share."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from schemas.base import (
    Amount,
    Count,
    Model,
    Name,
    TopicName,
    ValidationContext,
    Whole,
    require_distinct,
    require_known,
)
from schemas.calendars import Calendar
from schemas.errors import InputError, shown, unknown
from schemas.events import Event
from schemas.limits import LONGEST_DURATION_SECONDS, MOST_COLONIES, MOST_MACHINES
from schemas.times import Duration


def _distinct(machines: list[str]) -> list[str]:
    require_distinct("machine", machines)
    return machines


Seconds = Annotated[Amount, Field(le=LONGEST_DURATION_SECONDS)]
Machines = Annotated[list[TopicName], Field(min_length=1, max_length=MOST_MACHINES), AfterValidator(_distinct)]


class Part(Model):
    material: Name | None = None
    material_quantity: Amount = 1
    # The plant material that a finished order's good pieces become.
    into_stock: Name | None = None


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

    def require_fit(self, place: str, cells: Mapping[str, "CellSettings"], context: ValidationContext) -> None:
        """Raises a ValueError if what these settings, which stand at `place`, say of other cells does not hold."""

    def onward_machines(self) -> list[str]:
        """The machines that a release passes after its own, with no release of theirs."""
        return []


class DispatchingSettings(CellSettings):
    """A cell that releases jobs to machines."""

    machines: Machines
    handshake: Literal["explicit", "ready-only"] = "explicit"
    reannounce_s: Amount = 30
    refresh_s: Amount = 60
    grace_s: Seconds = 5
    alert_after_s: Seconds = 900
    retrieval_s: Seconds = 300
    restock_s: Seconds = 86_400
    on_scrap: Literal["report", "remake"] = "report"
    lead_time: Duration | None = None
    freeze: Whole = 0
    least_gain: Amount = 0
    # The share of the processor that searching in the background may take.
    background_share: Annotated[Amount, Field(le=1)] = 0.5
    calendar: Calendar | None = None
    calendars: dict[Name, Calendar] = {}
    # Filled in from the plant file: the storehouse of each material that belongs to the plant.
    plant_materials: dict[Name, Name] | None = None

    @model_validator(mode="after")
    def _calendars_of_known_machines(self) -> Self:
        what = "machine or worker" if self.worker_names() else "machine"
        require_known("calendars", what, self.calendars, [*self.machines, *self.worker_names()])
        return self

    def worker_names(self) -> list[str]:
        return []

    def learns_times(self) -> bool | None:
        """Whether plans use the machines' real times. None where jobs cannot be timed."""
        return None

    def known_parts(self) -> Mapping[str, Part]:
        """The parts that an order may name."""
        return {}

    def known_materials(self) -> list[str]:
        """The materials that the plant file names."""
        return [part.material for part in self.known_parts().values() if part.material]

    def materials_among(self, materials: list[str]) -> list[str]:
        """Those that an order of this cell can need."""
        known = set(self.known_materials())
        return [material for material in materials if material in known]

    def order_fields(self, event: Event, arrived: float, unit_seconds: float) -> dict[str, Any]:
        """A new order's values, completed from the settings. Raises an InputError if this cell cannot make it."""
        fields = event.given()
        if "due" not in fields and self.lead_time is not None:
            fields["due"] = arrived + self.lead_time * unit_seconds
        self.require_known_names(fields)
        return fields

    def require_known_names(self, fields: Mapping[str, Any]) -> None:
        if "part" in fields and fields["part"] not in self.known_parts():
            raise InputError(f"part: {unknown('part', fields['part'], self.known_parts())}")
        if (made := fields.get("into_stock")) and made not in (self.plant_materials or {}):
            raise InputError(f"into_stock: {shown(made)} is not among the materials of a storehouse")
        for machine in fields.get("machines", ()):
            if machine not in self.machines:
                raise InputError(f"machines: {unknown('machine', machine, self.machines)}")
