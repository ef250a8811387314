"""An order desk: its products with their ways through the cells, the customers' orders, and its plan."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, JsonValue, model_validator

from schemas.base import Amount, Count, Model, Name, TopicName, ValidationContext, require_distinct, validated
from schemas.cells import CellSettings, DispatchingSettings, Seconds
from schemas.errors import InputError, shown, unknown
from schemas.events import (
    ClockTick,
    Event,
    Info,
    OrderArrived,
    OrderCancelled,
    OrderEvent,
    OrderHeld,
    OrderQuote,
    OrderResumed,
    OrderRushed,
    OrderUnrushed,
    by_type,
)
from schemas.links import LinkProgress
from schemas.messages import Plan, Record
from schemas.routes import resolve
from schemas.shop import LotsSettings, ShopOrderArrived
from schemas.times import Due, Duration, Instant, Stamp
from schemas.views import OrderStatus
from schemas.ways import WayAnswered, WayQuoted

# Each customer order brings these, so a way cannot give them.
_OF_THE_CUSTOMER = ("order", "quantity", "due", "penalty", "revenue", "earliest_start", "after", "info")
# A key that is for one piece, and the field of the order that it makes.
_PER_PIECE = {"time_per_piece": "duration", "material_per_piece": "material_quantity"}
# A quote takes two notices for each cell, and must be through before they count as restless.
_LONGEST_WAY = 16

CustomerStatus = OrderStatus | Literal["refused"]


class WayEntry(Model):
    """A product's order in one cell. Any further key is a field of that cell's `order.arrived`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue] = Field(init=False)

    cell: TopicName
    # From the end in the cell before.
    transfer: Duration | None = None
    # For each product.
    pieces: Count = 1
    time_per_piece: Duration | None = None
    material_per_piece: Amount | None = None

    def fields_for(self, quantity: int) -> dict[str, JsonValue]:
        """What the cell is to make for so many products."""
        pieces = quantity * self.pieces
        fields: dict[str, JsonValue] = {**self.__pydantic_extra__, "quantity": pieces}
        for key, name in _PER_PIECE.items():
            if (each := getattr(self, key)) is not None:
                fields[name] = round(each * pieces, 9)
        return fields

    def require_fit(self, cells: Mapping[str, CellSettings], context: ValidationContext) -> None:
        """Raises an InputError unless its cell would take an order for one product."""
        makers = {name: each for name, each in cells.items() if isinstance(each, DispatchingSettings)}
        if self.cell not in makers:
            raise InputError(f"cell: {unknown('cell that releases jobs', self.cell, makers)}")
        settings = makers[self.cell]
        model = settings.events["order.arrived"]
        self._require_keys_of(model, settings.kind)
        event = validated(model, self.fields_for(1) | {"order": "any", "due": 0}, context=context)
        settings.order_fields(event, 0.0, context["unit_seconds"])
        if isinstance(event, ShopOrderArrived) and isinstance(settings, LotsSettings) and event.steps:
            try:
                resolve(event.steps, settings.resources, owner=self.cell)
            except ValueError as error:
                raise InputError(str(error)) from None

    def _require_keys_of(self, model: type[Event], kind: str) -> None:
        fields = [name for name in model.model_fields if name not in (*Event.model_fields, *_OF_THE_CUSTOMER)]
        for key in self.__pydantic_extra__:
            if key in _OF_THE_CUSTOMER:
                advice = "; pieces says how many there are for each product" if key == "quantity" else ""
                raise InputError(f"{key}: comes from each customer order{advice}")
            if key not in fields:
                raise InputError(unknown(f"key for a {kind} cell", key, [*WayEntry.model_fields, *fields]))
        for key, name in _PER_PIECE.items():
            if getattr(self, key) is not None and name not in fields:
                raise InputError(f"{key}: an order in a {kind} cell has no {name}")
            if getattr(self, key) is not None and name in self.__pydantic_extra__:
                raise InputError(f"give {key} or {name}, not both")


class Product(Model):
    way: Annotated[list[WayEntry], Field(min_length=1, max_length=_LONGEST_WAY)]

    @model_validator(mode="after")
    def _is_a_way(self) -> Self:
        require_distinct("cell", (entry.cell for entry in self.way))
        if self.way[0].transfer is not None:
            raise ValueError("way[0].transfer: the first cell has none before it; give it to the cell that receives")
        return self


class _CustomerOrder(OrderEvent):
    product: Name
    quantity: Count
    due: Due | None = None
    penalty: Amount = 1
    earliest_start: Instant | None = None


class CustomerOrderArrived(_CustomerOrder, OrderArrived):
    revenue: Amount = 0
    info: Info | None = None


class CustomerOrderQuote(_CustomerOrder, OrderQuote):
    # The desk must remember it until the cells have answered.
    only_asks = False


class CustomerOrderChanged(OrderEvent):
    type = "order.changed"

    # Only to be refused if it is another.
    product: Name | None = None
    quantity: Count | None = None
    due: Due | None = None
    penalty: Amount | None = None
    earliest_start: Instant | None = None
    revenue: Amount | None = None
    info: Info | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.given().keys() == {"order"}:
            raise ValueError("nothing to change; give one of quantity, due, penalty, earliest_start, revenue, info")
        return self


class DeskSettings(CellSettings):
    events = by_type(
        *(CustomerOrderArrived, CustomerOrderChanged, CustomerOrderQuote),
        *(OrderCancelled, OrderHeld, OrderResumed, OrderRushed, OrderUnrushed, ClockTick),
        *(WayAnswered, WayQuoted, LinkProgress),
    )
    # It searches for nothing.
    methods = ("none",)

    kind: Literal["order-desk"] = "order-desk"
    method: str = "none"
    products: Annotated[dict[Name, Product], Field(min_length=1)]
    lead_time: Duration | None = None
    # How long each cell has to answer for its part of a quote.
    answer_s: Annotated[Seconds, Field(gt=0)] = 5

    def way_of(self, product: str) -> list[WayEntry]:
        if product not in self.products:
            raise InputError(f"product: {unknown('product', product, self.products)}")
        return self.products[product].way

    def require_fit(self, place: str, cells: Mapping[str, CellSettings], context: ValidationContext) -> None:
        for name, product in self.products.items():
            for number, entry in enumerate(product.way):
                try:
                    entry.require_fit(cells, context)
                except InputError as error:
                    raise ValueError(f"{place}.products.{shown(name)[1:-1]}.way[{number}]: {error}") from None


# The settings of any cell that takes orders.
OrderTaker = DispatchingSettings | DeskSettings


class LegView(Record):
    """A customer order's part in one cell, as that cell has last told it."""

    cell: str
    # `sent` until the cell has taken it.
    state: Literal["sent", "refused", "open", "held", "blocked", "finished", "cancelled"]
    # The cell has this order, or has had it.
    taken: bool
    quantity: int
    transfer: float | None = None
    # The forecast, or the real end once it is finished.
    end: Stamp | None = None
    good: int | None = None
    short: int = 0
    why: str | None = None


class CustomerOrderView(Record):
    order: str
    product: str
    quantity: int
    status: CustomerStatus
    arrived: Stamp
    due: Stamp | None = None
    # The forecast, or the real end once it is finished.
    end: Stamp | None = None
    # In time units, and what that costs.
    late: float = 0
    penalty: float = 0
    rushed: bool = False
    # The whole products that came of it, once it is finished.
    good: int | None = None
    # Why it has no forecast.
    why: str | None = None
    # The last thing that a cell would not do.
    refusal: str | None = None
    info: dict[str, JsonValue] | None = None
    way: list[LegView]


class CustomerOrders(Record):
    cell: str
    orders: list[CustomerOrderView]


class DeskPlan(Plan):
    """`orders` has the open orders, those that need attention first. It stops at 200."""

    orders: list[CustomerOrderView] = []
    # The latest orders that are cancelled because a cell would not take its part.
    refused: list[CustomerOrderView] = []
