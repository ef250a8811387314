"""Plays the same demand under several policies and what-ifs, in parallel, and sums up with paired intervals."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from statistics import fmean

from adapters.jit.compiling import warm_up_cells
from adapters.jit.cores import usable_cores
from adapters.studies.remote import run_pickled_trial, to_bytes
from adapters.studies.what_ifs import with_twins
from dispatcher.simulation.intervals import half_width
from dispatcher.simulation.plant import SimulatedPlant
from dispatcher.simulation.signals import Scenario, Signal
from dispatcher.simulation.trials import Trial
from dispatcher.simulation.ways import Group, desks_of, linked_groups
from schemas.cells import CellSettings, DispatchingSettings
from schemas.errors import InputError, ServiceError, unknown
from schemas.messages import Record
from schemas.plant import Plant
from schemas.shop_model import ShopModel

POLICIES = ("abc", "paper", "fcfs", "edd", "spt", "atc", "mwr", "lwr", "mor", "lor", "wspt", "job-atc", "composite")
# Made-up demand begins on a fixed Monday, 2026-03-02 at 06:00 UTC, so that the same command gives the same figures.
_MADE_UP_START = 1_772_431_200.0
_OWN_MEASURE = {"makespan": "makespan", "flow-time": "piece_flow_time", "sub-batch-flow-time": "piece_flow_time"}


class Figure(Record):
    """A mean over the runs, and its difference from the baseline. Each has half the width of its 95% interval."""

    mean: float
    interval: float | None
    difference: float
    difference_interval: float | None


class Result(Record):
    cell: str
    policy: str
    what_if: str | None
    # The figure that this cell tries to keep low, and the policy of the first row, which the others are set against.
    objective: str
    baseline: str
    runs: int
    # Whether the cell is an order desk, whose figures are those of the customers' orders.
    customers: bool = False
    figures: dict[str, Figure]

    @property
    def label(self) -> str:
        return self.policy if self.what_if is None else f"{self.policy}, {self.what_if}"


@dataclass(frozen=True)
class Study:
    plant: Plant
    scenario: Scenario
    runs: int
    policies: Sequence[str] = POLICIES
    what_ifs: Sequence[tuple[str, Plant]] = ()
    recorded: Mapping[str, Sequence[Signal]] | None = None


def compare(
    study: Study, cluster: str | None = None, on_progress: Callable[[int, int], None] | None = None
) -> list[Result]:
    trials = list(_trials(study))
    if not trials:
        raise InputError("no cell of this plant releases jobs under these policies, so there is nothing to compare")
    if cluster is None:
        for plant in {(key[0], key[1]): trial.plant for key, trial in trials}.values():
            warm_up_cells(plant)
    with _executor(cluster, len(trials)) as executor:
        futures = [executor.submit(run_pickled_trial, to_bytes(trial)) for _, trial in trials]
        for done, _ in enumerate(as_completed(futures), 1):
            if on_progress:
                on_progress(done, len(futures))
        runs: dict[str, dict[tuple[str, str | None], list[dict[str, float]]]] = defaultdict(lambda: defaultdict(list))
        for ((_, policy, what_if), _), future in zip(trials, futures, strict=True):
            for cell, figures in future.result().items():
                runs[cell][policy, what_if].append(figures)
    return [result for cell, its_runs in runs.items() for result in _results(cell, study.plant.cells[cell], its_runs)]


def _results(
    cell: str, settings: CellSettings, runs: Mapping[tuple[str, str | None], list[dict[str, float]]]
) -> Iterator[Result]:
    (baseline, _), base_runs = next(iter(runs.items()))
    for (policy, what_if), its_runs in runs.items():
        yield Result(
            cell=cell,
            policy=policy,
            what_if=what_if,
            objective=_measure_of(settings),
            baseline=baseline,
            runs=len(its_runs),
            customers=bool(desks_of({cell: settings})),
            figures={
                name: _figure([run[name] for run in its_runs], [run[name] for run in base_runs]) for name in its_runs[0]
            },
        )


def _figure(values: list[float], base: list[float]) -> Figure:
    differences = [value - other for value, other in zip(values, base, strict=True)]
    return Figure(
        mean=round(fmean(values), 6),
        interval=half_width(values),
        difference=round(fmean(differences), 6),
        difference_interval=half_width(differences),
    )


def _trials(study: Study) -> Iterator[tuple[tuple[Group, str, str | None], Trial]]:
    known = {method: None for settings in study.plant.cells.values() for method in settings.methods}
    for policy in set(study.policies) - known.keys() - set(POLICIES):
        raise InputError(unknown("policy", policy, known))
    scenarios = [replace(study.scenario, seed=study.scenario.seed + run) for run in range(study.runs)]
    demands = [
        study.recorded or SimulatedPlant(study.plant, scenario, _MADE_UP_START).demand() for scenario in scenarios
    ]
    for group in linked_groups(study.plant.plant, study.plant.cells, demands[0]):
        for policy, what_if, plant in _variants(study, group):
            for scenario, demand in zip(scenarios, demands, strict=True):
                yield (group, policy, what_if), _trial(plant, scenario, demand)


def _variants(study: Study, group: Group) -> Iterator[tuple[str, str | None, Plant]]:
    """Each policy that all of the group's dispatching cells have, and the first under each what-if that bears on it."""
    base = _part_of(study.plant, group)
    dispatching = [name for name in group if isinstance(base.cells[name], DispatchingSettings)]
    policies = [each for each in study.policies if all(each in base.cells[name].methods for name in dispatching)]
    if not dispatching or not policies:
        return
    variants: list[tuple[str, str | None, Plant]] = [(policy, None, base) for policy in policies]
    for label, whole in study.what_ifs:
        plant = _part_of(whole, group)
        if (plant.plant, plant.cells) != (base.plant, base.cells):
            variants.append((policies[0], label, plant))
    for policy, what_if, plant in variants:
        cells = dict(plant.cells)
        for name in dispatching:
            # A what-if may itself name a method.
            method = policy if cells[name].method == base.cells[name].method else cells[name].method
            cells[name] = cells[name].model_copy(update={"method": method, "handshake": "explicit"})
        methods = dict.fromkeys(cells[name].method for name in dispatching)
        yield "/".join(methods), what_if, plant.model_copy(update={"cells": cells})


def _part_of(plant: Plant, group: Group) -> Plant:
    return Plant(plant=plant.plant, cells={name: plant.cells[name] for name in group})


def _trial(plant: Plant, scenario: Scenario, demand: Mapping[str, Sequence[Signal]]) -> Trial:
    scripts = {
        name: with_twins(demand[name], settings.machines) if isinstance(settings, ShopModel) else demand[name]
        for name, settings in plant.cells.items()
        if demand.get(name)
    }
    section = plant.plant.model_copy(update={"clock": "events", "shadow": False})
    start = min(script[0].at for script in scripts.values())
    return Trial(plant.model_copy(update={"plant": section}), scenario, start, scripts)


@contextmanager
def _executor(cluster: str | None, tasks: int) -> Iterator[Executor]:
    if cluster is None:
        executor = ProcessPoolExecutor(min(tasks, usable_cores()), multiprocessing.get_context("spawn"))
        try:
            yield executor
        finally:
            executor.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise ServiceError(
            "--cluster needs Dask; install this project with its extra: pip install '.[cluster]'"
        ) from None
    with Client(cluster, timeout=10) as client:
        yield client.get_executor(pure=False)


def _measure_of(settings: CellSettings) -> str:
    """The figure that stands for what the cell is told to minimise."""
    return _OWN_MEASURE.get(settings.objective, "penalties") if isinstance(settings, ShopModel) else "penalties"
