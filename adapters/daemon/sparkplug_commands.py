"""Writes each machine's release to the metrics of its Sparkplug node or device.

A command goes at QoS 0 to a clean session, so nobody confirms or keeps it. Hence nothing is queued here. What is
written follows from how the cell stands: once for each time that it announces a release, and once for each birth.
"""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from adapters.daemon.sparkplug_host import SparkplugHost
from adapters.daemon.standing import Call, Standing, standing_after
from adapters.sparkplug.certificate import Certificate
from adapters.sparkplug.commands import command, why_unwritable
from adapters.store.database import Store
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.engine import Engine
from schemas.errors import InputError
from schemas.messages import Message, Release
from schemas.outputs import Output
from schemas.plant import Plant
from schemas.sparkplug import Address
from schemas.write_back import as_json

log = logging.getLogger(__name__)


class _Lane(NamedTuple):
    # The output's place in the plant file.
    number: int
    machine: str


@dataclass
class _Attempt:
    """A new one begins when any of the first three changes."""

    output: Output
    call: Call
    certificate: Certificate | None
    # The cell must have dealt with this journal entry first. A birth may show that the job has been started.
    after_seq: int = 0
    # The same release was tried before, to the same birth or to none, so the log has said what there is to say.
    is_repeat: bool = False
    is_over: bool = False
    fault: str | None = None


class SparkplugCommands:
    """`note_commit` runs on the cells' threads, `write` on the main loop, and `troubles` on any."""

    def __init__(
        self, store: Store, plant: Callable[[], Plant], sparkplug: SparkplugHost, wake: Callable[[], None]
    ) -> None:
        self._store = store
        self._plant = plant
        self._sparkplug = sparkplug
        self._wake = wake
        self._standing: dict[str, Standing] = {}
        self._attempts: dict[_Lane, _Attempt] = {}

    def note_commit(self, engine: Engine, messages: list[Message]) -> None:
        is_wanted = any(output.cell == engine.name for _, output in self._outputs())
        if is_wanted and engine.setup and isinstance(engine.cell, DispatchingCell):
            before = self._standing.get(engine.name)
            self._standing[engine.name] = standing_after(engine.cell, engine.seq, messages, before)
            self._wake()
        else:
            self._standing.pop(engine.name, None)

    def write(self) -> None:
        """All that has been heard must be in the journal by now."""
        attempts = {}
        for number, output in self._outputs():
            standing = self._standing.get(output.cell, Standing(0, {}))
            for machine, call in standing.calls.items():
                lane = _Lane(number, machine)
                attempts[lane] = attempt = self._attempt_for(lane, output, call)
                if not attempt.is_over and attempt.after_seq <= standing.seq:
                    self._make(lane, attempt)
        self._attempts = attempts

    def troubles(self) -> list[str]:
        faults = [attempt.fault for attempt in self._attempts.values() if attempt.fault]
        return list(dict.fromkeys([*self._unwritable_metrics(), *faults]))

    def _outputs(self) -> list[tuple[int, Output]]:
        plant = self._plant()
        if plant.plant.shadow:
            return []
        return [
            (n, output) for n, output in enumerate(plant.outputs) if output.sparkplug and output.cell in plant.cells
        ]

    def _attempt_for(self, lane: _Lane, output: Output, call: Call) -> _Attempt:
        certificate = self._sparkplug.host.certificate(output.address_for(lane.machine))
        last = self._attempts.get(lane)
        if last is None or last.certificate is not certificate:
            return _Attempt(output, call, certificate, self._last_entry(output.cell))
        if (last.output, last.call) == (output, call):
            return last
        is_repeat = last.is_over and (last.output, last.call.release) == (output, call.release)
        return _Attempt(output, call, certificate, last.after_seq, is_repeat)

    def _last_entry(self, cell: str) -> int:
        sql = "SELECT seq FROM journal WHERE cell = ? AND status = 'accepted' ORDER BY seq DESC LIMIT 1"
        row = self._store.row(sql, cell)
        return int(row["seq"]) if row else 0

    def _make(self, lane: _Lane, attempt: _Attempt) -> None:
        release = attempt.call.release
        address = attempt.output.address_for(lane.machine)
        attempt.is_over = True
        try:
            values = self._values(attempt.output, release)
            if values is None:
                return
            if attempt.certificate is not None:
                attempt.is_over = self._send(address, command(attempt.certificate, values, int(time.time() * 1000)))
            elif not attempt.is_repeat:
                log.info("release %s waits for the birth of Sparkplug %s", release.release, address)
        except ValueError as error:
            attempt.fault = f"outputs[{lane.number}]: release {release.release} is not written to {address}: {error}"
            if not attempt.is_repeat:
                log.error("%s", attempt.fault)

    def _values(self, output: Output, release: Release) -> dict[str, object] | None:
        """By metric. None if the output does not want this release."""
        fact = release.model_dump(mode="json", exclude_none=True)
        if not output.wants(fact):
            return None
        fields, faults = output.fill(fact, self._plant().plant.zone)
        if faults:
            raise InputError("; ".join(faults))
        return {output.with_names(name, release.machine): as_json(value) for name, value in fields.items()}

    def _send(self, address: Address, payload: bytes) -> bool:
        connection = self._sparkplug.connection
        topic = address.topic("CMD")
        if len(payload) > connection.limits.room_for_payload(topic):
            raise InputError(f"the command's {len(payload)} bytes are more than the broker takes")
        return connection.command(topic, payload)

    def _unwritable_metrics(self) -> Iterator[str]:
        """These show at the birth, before any release is held up by them."""
        plant = self._plant()
        for number, output in self._outputs():
            for machine in plant.machines_of(output.cell):
                address = output.address_for(machine)
                if certificate := self._sparkplug.host.certificate(address):
                    # Which machines `when` lets through is known only with a release.
                    names = (name for name in (*output.set, *output.get) if not (output.when and "{machine}" in name))
                    for name in names:
                        if reason := why_unwritable(certificate, output.with_names(name, machine)):
                            yield f"outputs[{number}]: cannot write to {address}: {reason}"
