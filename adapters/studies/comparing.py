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
        runs = defaultdict(list)
        for (key, _), future in zip(trials, futures, strict=True):
            runs[key].append(future.result())
    baselines: dict[str, tuple[str, list[dict[str, float]]]] = {}
    results = []
    for (cell, policy, what_if), its_runs in runs.items():
        baseline, base_runs = baselines.setdefault(cell, (policy, its_runs))
        objective = _measure_of(study.plant.cells[cell])
        figures = {
            name: _figure([run[name] for run in its_runs], [run[name] for run in base_runs]) for name in its_runs[0]
        }
        about = {"cell": cell, "policy": policy, "what_if": what_if, "objective": objective, "baseline": baseline}
        results.append(Result(**about, runs=len(its_runs), figures=figures))
    return results


def _figure(values: list[float], base: list[float]) -> Figure:
    differences = [value - other for value, other in zip(values, base, strict=True)]
    return Figure(
        mean=round(fmean(values), 6),
        interval=half_width(values),
        difference=round(fmean(differences), 6),
        difference_interval=half_width(differences),
    )


def _trials(study: Study) -> Iterator[tuple[tuple[str, str, str | None], Trial]]:
    known = {method: None for settings in study.plant.cells.values() for method in settings.methods}
    for policy in set(study.policies) - known.keys() - set(POLICIES):
        raise InputError(unknown("policy", policy, known))
    scenarios = [replace(study.scenario, seed=study.scenario.seed + run) for run in range(study.runs)]
    demands = [
        study.recorded or SimulatedPlant(study.plant, scenario, _MADE_UP_START).demand() for scenario in scenarios
    ]
    settings_of = study.plant.cells
    for cell in demands[0]:
        policies = [
            policy
            for policy in study.policies
            if policy in settings_of[cell].methods and isinstance(settings_of[cell], DispatchingSettings)
        ]
        variants: list[tuple[str, str | None, Plant]] = [(policy, None, study.plant) for policy in policies]
        for label, plant in study.what_ifs if policies else ():
            if (plant.plant, plant.cells[cell]) != (study.plant.plant, study.plant.cells[cell]):
                variants.append((policies[0], label, plant))
        for policy, what_if, plant in variants:
            # A what-if may itself name a method.
            if plant.cells[cell].method == study.plant.cells[cell].method:
                plant = plant.with_method(policy)
            section = plant.plant.model_copy(update={"clock": "events", "shadow": False})
            settings = plant.cells[cell].model_copy(update={"handshake": "explicit"})
            alone = Plant(plant=section, cells={cell: settings})
            for scenario, demand in zip(scenarios, demands, strict=True):
                script = (
                    with_twins(demand[cell], settings.machines) if isinstance(settings, ShopModel) else demand[cell]
                )
                yield (cell, settings.method, what_if), Trial(alone, scenario, script[0].at, script)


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
