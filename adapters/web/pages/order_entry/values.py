"""What the order form holds: text, as it was typed. An input's name is its path here, such as `steps.0.name`."""

from typing import Literal

from pydantic import Field

from schemas.base import Model


class Moment(Model):
    """In the plant's zone."""

    date: str = ""
    time: str = ""


class MachineRow(Model):
    on: str = ""
    setup: str = ""
    time: str = ""


class StepRow(Model):
    # Stays with the step when it is moved.
    key: str
    kind: Literal["machine", "wait", "outside"] = "machine"
    name: str = ""
    machines: list[MachineRow] = Field(default=[MachineRow()])
    fixed: str = ""
    family: str = ""
    by: str = ""
    attended: bool = True
    wait: str = ""
    outside: str = ""
    # The keys of the steps that come first. None means the step before.
    after: list[str] | None = None


class ComponentRow(Model):
    order: str = ""
    # Empty for the order's own cell.
    cell: str = ""
    transfer: str = ""


class InfoRow(Model):
    name: str = ""
    value: str = ""
    # The sender gave a number, a list or the like, and not text.
    is_json: bool = False


class FormValues(Model):
    """Each has the name of the event's field."""

    order: str = ""
    part: str = ""
    quantity: str = ""
    duration: str = ""
    due: Moment = Moment()
    earliest_start: Moment = Moment()
    penalty: str = ""
    revenue: str = ""
    material: str = ""
    material_quantity: str = ""
    machines: list[str] = Field(default=[])
    steps: list[StepRow] = Field(default=[])
    after: list[ComponentRow] = Field(default=[])
    info: list[InfoRow] = Field(default=[])

    def differing_from(self, other: "FormValues") -> list[str]:
        return [name for name, value in self if value != getattr(other, name)]


class Submission(Model):
    values: FormValues
    # What the form held when it was opened.
    opened: FormValues = FormValues()
    # The planner has seen what the change would do.
    confirmed: bool = False


class FormError(Exception):
    """The causes, by the name of their input. The form as a whole has the empty name."""

    def __init__(self, causes: dict[str, str]) -> None:
        super().__init__(causes)
        self.causes = causes
