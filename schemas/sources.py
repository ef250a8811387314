"""A source: another system whose orders and stock the daemon fetches again and again."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from schemas.base import Name, require_known
from schemas.cells import CellSettings, DispatchingSettings
from schemas.connections import Connection
from schemas.errors import shown
from schemas.origins import Origin, require_fitting
from schemas.products import OrderTaker
from schemas.profiles import Profile
from schemas.storehouse import StorehouseSettings
from schemas.times import to_duration

STOCK_TABLES = ("stock", "deliveries")

_SHORTEST_SECONDS = 0.2
_LONGEST_SECONDS = 7 * 86_400


def _interval(value: object) -> object:
    """A bare number is refused, since the plant's time unit would make 30 half an hour."""
    try:
        seconds = to_duration(value, 1.0)
        has_unit = seconds == 0 or to_duration(value, 2.0) != seconds
    except ValueError:
        seconds, has_unit = 0, False
    if not has_unit or not _SHORTEST_SECONDS <= seconds <= _LONGEST_SECONDS:
        raise ValueError(f"must be a time with its unit, such as '5 min', from 0.2 s to 7 days, not {shown(value)}")
    return value


class Source(Connection):
    # Its orders belong to this name, as with --source of import-orders.
    name: Name
    every: Annotated[str, BeforeValidator(_interval)] = "1 min"
    cell: Name | None = None
    profile: Name | None = None
    orders: Origin | None = None
    operations: Origin | None = None
    stock: Origin | None = None
    deliveries: Origin | None = None
    # Whose stock the cell wants, besides those that the plant file and the source's orders name.
    materials: list[Name] = []
    adopt: StrictBool = False
    cancel_many: StrictBool = False
    no_cancel: StrictBool = False

    @property
    def every_s(self) -> float:
        return to_duration(self.every, 1.0)

    @property
    def tables(self) -> dict[str, Origin]:
        """In the order in which they are fetched."""
        origins = {name: getattr(self, name) for name in ("orders", "operations", *STOCK_TABLES)}
        return {name: origin for name, origin in origins.items() if origin is not None}

    @property
    def has_stock(self) -> bool:
        return self.stock is not None or self.deliveries is not None

    @model_validator(mode="after")
    def _tables_fit(self) -> Self:
        if self.orders is None and not self.has_stock:
            raise ValueError("needs a table that says where its rows are: orders, stock or deliveries")
        for key in ("operations", "adopt", "cancel_many", "no_cancel"):
            if getattr(self, key) and self.orders is None:
                raise ValueError(f"{key}: has no effect without orders")
        if self.materials and not self.has_stock:
            raise ValueError("materials: has no effect without stock or deliveries")
        if self.cancel_many and self.no_cancel:
            raise ValueError("give cancel_many or no_cancel, not both")
        require_fitting(self, self.tables)
        return self

    def profile_among(self, profiles: Mapping[str, Profile]) -> Profile:
        """Its own `cell` goes before the profile's."""
        profile = profiles[self.profile] if self.profile else Profile()
        return profile.model_copy(update={"cell": self.cell or profile.cell})

    def order_cells(self, cells: Mapping[str, CellSettings], profiles: Mapping[str, Profile]) -> list[str]:
        """The cells that its orders speak for."""
        if self.orders is None:
            return []
        chosen = self.profile_among(profiles).cell
        return [name for name, each in cells.items() if isinstance(each, OrderTaker) and chosen in (None, name)]

    def stock_cells(self, cells: Mapping[str, CellSettings], profiles: Mapping[str, Profile]) -> list[str]:
        """The cells that may hear of its stock. A storehouse's materials go there, whichever `cell` is named."""
        if not self.has_stock:
            return []
        chosen = self.profile_among(profiles).cell
        is_of_a_storehouse = isinstance(cells.get(chosen or ""), StorehouseSettings)
        return [
            name
            for name, each in cells.items()
            if (isinstance(each, StorehouseSettings) and not is_of_a_storehouse)
            or (isinstance(each, DispatchingSettings | StorehouseSettings) and chosen in (None, name))
        ]

    def require_fit(self, place: str, cells: Mapping[str, CellSettings], profiles: Mapping[str, Profile]) -> None:
        require_known(place, "profile", filter(None, [self.profile]), profiles)
        require_known(place, "cell", filter(None, [self.cell]), cells)
        profile = self.profile_among(profiles)
        whom = f"cell {shown(profile.cell)} takes no" if profile.cell else "no cell takes"
        if self.orders is not None and not self.order_cells(cells, profiles):
            raise ValueError(f"{place}: {whom} orders")
        if self.has_stock and not self.stock_cells(cells, profiles):
            raise ValueError(f"{place}: {whom} stock")
        if self.materials and not isinstance(cells.get(profile.cell or ""), DispatchingSettings):
            raise ValueError(f"{place}: materials needs a cell that releases jobs; a storehouse lists its own")
        if self.orders is not None and profile.routings and self.operations is None:
            raise ValueError(f"{place}: the profile has routings, which a source gives as its table operations")
