"""The routes of a shop's orders, for those who see only its events and releases."""

from collections import defaultdict
from contextlib import suppress

from schemas.errors import InputError
from schemas.events import Event
from schemas.routes import Route, resolve
from schemas.shop import LotsSettings, ShopOrderArrived, ShopOrderChanged


class SentRoutes:
    """The cell may have refused a change, so every route that an order was sent with is kept."""

    def __init__(self, settings: LotsSettings) -> None:
        self._settings = settings
        self._routes: dict[str, list[Route]] = defaultdict(list)

    def note(self, event: Event) -> None:
        if not isinstance(event, ShopOrderArrived | ShopOrderChanged):
            return
        if event.steps:
            with suppress(InputError):
                self._routes[event.order].append(resolve(event.steps, self._settings.resources, owner=event.order))
        elif event.part in self._settings.parts:
            self._routes[event.order].append(self._settings.part_routes[event.part])

    def route_of(self, order: str, step: int, machine: str) -> Route | None:
        """The latest in which `step`, from 1, can be done on that machine, or else the latest that has such a step."""
        routes = [route for route in reversed(self._routes.get(order, [])) if step <= len(route)]
        fitting = [route for route in routes if machine in (*route[step - 1].times, route[step - 1].outside)]
        return next(iter(fitting or routes), None)
