"""Shadow mode: the cell plans as usual but sends no work, and follows what the floor starts by itself.

`job.started` names the order. It is booked as if it had been released, and compared with what the latest plan had
first for that machine. An idle machine counts as ready, since a floor that we do not drive may never say so.
"""

from abc import abstractmethod
from typing import Any

from dispatcher.cells.base import Refused
from dispatcher.cells.forecasts import Settings, State
from dispatcher.cells.orders import OrdersCell
from dispatcher.cells.state import Order
from schemas.errors import shown, unknown
from schemas.events import Event, JobStarted
from schemas.messages import Message, Release, ShadowChoice, Withdrawn


class ShadowingCell(OrdersCell[Settings, State]):
    def reply(self, message: Message) -> None:
        if not (self.plant.shadow and isinstance(message, Release | Withdrawn)):
            super().reply(message)

    def decides_before(self, event: Event) -> bool:
        return (self.plant.shadow and isinstance(event, JobStarted)) or super().decides_before(event)

    def on_job_started(self, event: JobStarted) -> bool:
        state = self.state
        if not self.plant.shadow or (
            event.machine is not None and event.machine in self.number_of and not self._is_fed(event.machine)
        ):
            return super().on_job_started(event)
        fed = [name for name in state.machines if self._is_fed(name)]
        if event.order is None or (event.machine is None and len(fed) > 1):
            raise Refused("order and machine: in shadow mode, job.started must say what started where")
        if event.order not in state.orders:
            raise Refused(f"order: {unknown('order', event.order, state.orders)}")
        name, order, at = event.machine or fed[0], state.orders[event.order], self.when(event)
        machine = self._machine(name)
        fields = self._followed(order, name, event.quantity)
        if fields is None:
            raise Refused(f"order: {shown(order.order)} has nothing left that {shown(name)} could start")
        if machine.job is not None:
            self._vacate(state.jobs[machine.job], at)
        state.releases += 1
        end = self.after_work(self.hours(), name, at, fields["duration"])
        times = {"at": at, "planned_start": at, "planned_end": end}
        release = self.release_id(state.releases)
        self._hand_out(
            Release(cell=self.name, release=release, machine=name, order=order.order, reason="", **times, **fields)
        ).started = at
        advised, reason = state.advice.pop(name, (None, "the plan had nothing for this machine"))
        choice = {"machine": name, "started": order.order, "advised": advised, "agreed": advised == order.order}
        self.reply(ShadowChoice(cell=self.name, at=at, reason=reason, **choice))
        return True

    @abstractmethod
    def _followed(self, order: Order, machine: str, quantity: int | None) -> dict[str, Any] | None:
        """The `duration` and other fields of the release that the floor has in effect made, if it can be one."""
