"""What an order asks of its cell: time on the machines, and material."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from dispatcher.simulation.shop_mix import work_of
from dispatcher.simulation.signals import Signal
from schemas.cells import DispatchingSettings
from schemas.conwip import ConwipSettings
from schemas.plant import PlantSettings
from schemas.routes import resolve
from schemas.shop import LotsSettings, ShopOrderArrived


@dataclass(frozen=True)
class Contents:
    # The time units of each machine and worker, and about how long it takes in an empty cell.
    work: dict[str, float]
    own_time: float
    # By material: what it takes from stock, and what it puts there.
    uses: dict[str, float]
    makes: dict[str, float]


def contents_of(arrival: Signal, settings: DispatchingSettings, plant: PlantSettings) -> Contents:
    event = settings.events[arrival.type].model_validate(arrival.fields, context=plant.context)
    fields = settings.order_fields(event, arrival.at, plant.unit_seconds)
    pieces = event.given().get("quantity", 1)
    part = settings.known_parts().get(fields.get("part", ""))
    uses = {part.material: part.material_quantity * pieces} if part and part.material else {}
    work: dict[str, float] = defaultdict(float)
    if isinstance(settings, ConwipSettings):
        times = settings.parts[fields["part"]].times
        work.update((machine, time * pieces) for machine, time in zip(settings.machines, times, strict=True))
        work[settings.machines[0]] += fmean(settings.setup(before, fields["part"]) for before in settings.parts)
        own_time = sum(times) + (pieces - 1) * max(times)
    elif isinstance(settings, LotsSettings) and isinstance(event, ShopOrderArrived):
        steps = event.steps
        route = resolve(steps, settings.resources, owner="") if steps else settings.part_routes[fields["part"]]
        for name, time in work_of(route, pieces):
            work[name] += time
        own_time = sum(step.run_time("", pieces) for step in route)
    else:
        own_time = fields["duration"]
        machines = fields.get("machines") or settings.machines
        work.update(dict.fromkeys(machines, own_time / len(machines)))
        uses = {fields["material"]: fields.get("material_quantity", 1)} if "material" in fields else {}
    stocked = fields.get("into_stock") or (part and part.into_stock)
    return Contents(work=work, own_time=own_time, uses=uses, makes={stocked: pieces} if stocked else {})
