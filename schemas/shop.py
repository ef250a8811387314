"""A shop's cell: its settings, and the events about orders that may bring their own steps."""

from collections.abc import Callable, Mapping
from typing import Literal, Self, TypeVar

from pydantic import ModelWrapValidatorHandler, StrictBool, ValidationError, model_validator

from schemas.base import Count, Name
from schemas.cells import DispatchingSettings
from schemas.claims import StockGranted
from schemas.errors import describe, shown
from schemas.events import (
    DISPATCHING_EVENTS,
    NewOrder,
    OrderArrived,
    OrderChanged,
    OrderQuote,
    WorkerAbsent,
    WorkerPresent,
    by_type,
)
from schemas.links import LINK_EVENTS
from schemas.shop_model import METHODS, Objective, ShopModel, ShopPart, Split
from schemas.steps import SentSteps
from schemas.ways import WAY_EVENTS

_Event = TypeVar("_Event")


def naming_the_order(data: object, handler: Callable[[object], _Event]) -> _Event:
    """A fault in a step is worded with the order, and with the step's place from 1."""
    try:
        return handler(data)
    except ValidationError as error:
        place = error.errors()[0]["loc"]
        if not isinstance(data, dict) or len(place) < 2 or place[0] != "steps" or not isinstance(place[1], int):
            raise
        step = data["steps"][place[1]]
        if not isinstance(step, dict) and data.get("part"):
            # Beside a part, this is some list of the sender's own.
            raise
        name = f" ({shown(step['name'])[1:-1]})" if isinstance(step, dict) and isinstance(step.get("name"), str) else ""
        raise ValueError(f"order {shown(data.get('order'))}, step {place[1] + 1}{name}: {describe(error)}") from None


class _ShopOrder(NewOrder):
    """With both, the steps are the order's own, and the part gives its material and its assembly."""

    forgiven = NewOrder.forgiven | {"steps"}

    part: Name | None = None
    steps: SentSteps | None = None
    quantity: Count | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _names_the_order(cls, data: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        return naming_the_order(data, handler)

    @model_validator(mode="after")
    def _says_what_to_make(self) -> Self:
        if self.part is None and self.steps is None:
            raise ValueError("part or steps: one of them is required")
        if self.steps is None and self.quantity is None:
            raise ValueError("quantity: is required")
        return self


class ShopOrderArrived(_ShopOrder, OrderArrived):
    pass


class ShopOrderQuote(_ShopOrder, OrderQuote):
    pass


class ShopOrderChanged(OrderChanged):
    forgiven = OrderChanged.forgiven | {"steps"}

    part: Name | None = None
    # All of the order's steps. Those that have begun must be among them, unchanged.
    steps: SentSteps | None = None
    quantity: Count | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _names_the_order(cls, data: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        return naming_the_order(data, handler)


class LotsSettings(ShopModel, DispatchingSettings):
    events = by_type(
        ShopOrderArrived, ShopOrderChanged, ShopOrderQuote, *DISPATCHING_EVENTS, WorkerAbsent, WorkerPresent
    ) | by_type(*LINK_EVENTS, *WAY_EVENTS, StockGranted)
    methods = METHODS

    kind: Literal["lot-streaming"] = "lot-streaming"
    look_ahead: StrictBool = True
    learn_times: StrictBool = True

    def learns_times(self) -> bool:
        return self.learn_times

    def known_parts(self) -> Mapping[str, ShopPart]:
        return self.parts

    def worker_names(self) -> list[str]:
        return self.workers


class ShopSettings(LotsSettings):
    """The same cell, with a job shop's defaults."""

    kind: Literal["shop"] = "shop"  # type: ignore[assignment]
    objective: Objective = "tardiness"
    split: Split = "none"
