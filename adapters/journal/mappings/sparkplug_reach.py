"""Which machines are unreachable, because a Sparkplug node or device that speaks for them is silent."""

from typing import Any

from adapters.journal.mappings.messages import Mapped
from adapters.journal.mappings.readings import filled
from adapters.journal.mappings.sparkplug_memory import known_addresses, last_values, silent_addresses
from adapters.sparkplug.reports import Silence
from adapters.store.database import Store
from schemas.cells import DispatchingSettings
from schemas.events import MachineReachable, MachineUnreachable
from schemas.limits import LONGEST_NAME
from schemas.plant import Plant
from schemas.sparkplug import Address


def note_silence(store: Store, plant: Plant, silence: Silence) -> list[Mapped]:
    """It also frees machines whose mappings have left the plant file, since no birth would."""
    named = [address for address in plant.sparkplug_addresses if not address.is_pattern]
    with silent_addresses(store) as silent:
        before = _reasons(silent)
        for address in dict.fromkeys([*named, *known_addresses(store), *map(Address.parse, silent)]):
            if not silence.covers(address):
                continue
            if machines := _machines_of(store, plant, address):
                silent[str(address)] = {"reason": silence.reason[:LONGEST_NAME], "machines": machines}
            else:
                silent.pop(str(address), None)
        return _changes(plant, before, _reasons(silent))


def note_birth(store: Store, plant: Plant, address: Address) -> list[Mapped]:
    with silent_addresses(store) as silent:
        before = _reasons(silent)
        silent.pop(str(address), None)
        return _changes(plant, before, _reasons(silent))


def _machines_of(store: Store, plant: Plant, address: Address) -> list[tuple[str, str]]:
    """The cells and machines that the address's mappings name in `set.machine`."""
    machines = set()
    with last_values(store, address) as values:
        metrics = list(values)
    for mapping in plant.mappings:
        machine = mapping.set.get("machine")
        captures = mapping.address_captures(address)
        if captures is None or machine is None:
            continue
        if address in plant.sparkplug_addresses and "{" not in (mapping.metric or ""):
            matches: list[dict[str, str]] = [{}]
        else:
            matches = [found for name in metrics if (found := mapping.metric_captures(name)) is not None]
        for found in matches:
            machines.add((filled(mapping.cell, captures | found), filled(str(machine), captures | found)))
    return sorted(each for each in machines if _exists(plant, *each))


def _exists(plant: Plant, cell: str, machine: str) -> bool:
    settings = plant.cells.get(cell)
    return isinstance(settings, DispatchingSettings) and machine in settings.machines


def _reasons(silent: dict[str, Any]) -> dict[tuple[str, str], str]:
    return {(cell, machine): each["reason"] for each in silent.values() for cell, machine in each["machines"]}


def _changes(plant: Plant, before: dict[tuple[str, str], str], after: dict[tuple[str, str], str]) -> list[Mapped]:
    events = []
    for cell, machine in before | after:
        reason = after.get((cell, machine))
        if reason == before.get((cell, machine)) or not _exists(plant, cell, machine):
            continue
        if reason is None:
            events.append(Mapped(cell, MachineReachable.type, {"machine": machine}))
        else:
            events.append(Mapped(cell, MachineUnreachable.type, {"machine": machine, "reason": reason}))
    return events
