"""A shop problem, in which each order brings its own steps, and its solution."""

from collections.abc import Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, SerializerFunctionWrapHandler, model_serializer, model_validator

from schemas.base import Amount, Count, Model, Name, Number, require_distinct, require_known
from schemas.errors import InputError, over_limit, shown
from schemas.limits import MOST_OPERATIONS, MOST_ORDERS, MOST_PREDECESSORS, MOST_SHOP_PIECES
from schemas.problems import Problem, Solution
from schemas.routes import Route, resolve
from schemas.shop import naming_the_order
from schemas.shop_model import METHODS, Objective, ShopModel, Split
from schemas.steps import Steps


class ProblemOrder(Model):
    order: Name
    steps: Steps | None = None
    # Its steps serve where the order has none.
    part: Name | None = None
    quantity: Annotated[Count, Field(le=MOST_SHOP_PIECES)] = 1
    due: Number | None = None
    penalty: Amount = 1.0
    earliest_start: Number = 0.0
    # The orders that must be complete before it begins.
    after: list[Name] = Field(default=[], max_length=MOST_PREDECESSORS)

    @model_validator(mode="wrap")
    @classmethod
    def _named(cls, data: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        return naming_the_order(data, handler)


class ShopProblem(ShopModel, Problem):
    methods = METHODS

    kind: Literal["shop"] = "shop"
    objective: Objective = "tardiness"
    split: Split = "none"
    orders: list[ProblemOrder] = Field(min_length=1, max_length=MOST_ORDERS)

    @cached_property
    def routes(self) -> list[Route]:
        """By order."""
        return [self._route_of_order(order) for order in self.orders]

    @model_validator(mode="after")
    def _orders_fit(self) -> Self:
        require_distinct("orders: order", (order.order for order in self.orders))
        if (operations := sum(map(len, self.routes))) > MOST_OPERATIONS:
            raise ValueError(f"orders: {over_limit(operations, 'operations', MOST_OPERATIONS)}")
        components = {order.order: order.after for order in self.orders}
        for name, after in components.items():
            require_known(f"order {shown(name)}: after", "order", after, components)
        try:
            TopologicalSorter(components).prepare()
        except CycleError as error:
            cycle = " after ".join(map(shown, reversed(error.args[1])))
            raise ValueError(f"orders: after: the orders wait for each other: {cycle}") from None
        return self

    def _route_of_order(self, order: ProblemOrder) -> Route:
        place = f"order {shown(order.order)}"
        if order.part is not None:
            require_known(place, "part", [order.part], self.parts)
        if order.steps is not None:
            try:
                return resolve(order.steps, self.resources, owner=order.order)
            except InputError as error:
                raise ValueError(f"{place}: {error}") from None
        if order.part is None:
            raise ValueError(f"{place}: needs steps or a part")
        return self.part_routes[order.part]


class ShopOperation(Model):
    """`start` and `end` are those of processing. The setup lies just before `start`."""

    order: str
    step: int
    name: str | None = None
    lot: int
    quantity: int
    machine: str | None
    worker: str | None
    setup: float
    start: float
    end: float

    @model_serializer(mode="wrap")
    def _with_nulls(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """These two are written even where other empty fields are not. A return type would replace the schema."""
        return serialize(self) | {"machine": self.machine, "worker": self.worker}


class ShopSolution(Solution):
    kind: Literal["shop"] = "shop"
    objective_name: str
    makespan: float
    operations: list[ShopOperation]

    def headline(self) -> str:
        return f"{self.objective_name} {self.objective:.6g} for {len({each.order for each in self.operations})} orders"

    def tables(self) -> list[Sequence[Model]]:
        return [self.operations]
