"""Applies the plant file's mappings to what the Sparkplug host reports."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from adapters.journal.mappings.messages import Item, Mapped, fault_of, results_of, twins_of
from adapters.journal.mappings.readings import filled, read
from adapters.journal.mappings.signals import Signals
from adapters.journal.mappings.sparkplug_memory import last_values
from adapters.journal.mappings.sparkplug_reach import note_birth, note_silence
from adapters.sparkplug.reports import Plain, Report, Sample, Samples, Silence
from adapters.store.database import Store
from schemas.errors import InputError, shown
from schemas.plant import Plant

# An event or why there is none, and the sample that it came of.
Result = tuple[Mapped | str, Sample | None]


class _Match(NamedTuple):
    # The mapping's place in the plant file.
    number: int
    captures: dict[str, str]
    sample: Sample
    # It only says again what was known.
    is_repeat: bool


def map_report(store: Store, plant: Plant, report: Report, received: float) -> list[Result]:
    if isinstance(report, Silence):
        return [(event, None) for event in note_silence(store, plant, report)]
    results: list[Result] = []
    metrics = dict(report.before)
    if report.is_birth:
        # A birth is one picture, though each metric may bear the time of its last change.
        _update(metrics, report.samples)
    with last_values(store, report.address) as known:
        for _, group in groupby(report.samples, key=lambda sample: sample.timestamp):
            samples = list(group)
            _update(metrics, samples)
            matches = [match for sample in samples for match in _matches(plant, report, sample, known)]
            # Within one instant the plant file gives the order, so that a finish can be put before a ready.
            for match in sorted(matches, key=lambda match: match.number):
                outcomes = _outcomes(Signals(store), plant, report, match, metrics, received)
                results += [(outcome, match.sample) for outcome in outcomes]
    if report.is_birth:
        # Last, so that no job goes to a machine whose birth shows a breakdown.
        results += [(event, None) for event in note_birth(store, plant, report.address)]
    return results


def _update(metrics: dict[str, Plain], samples: list[Sample]) -> None:
    for sample in samples:
        if sample.value is not None:
            metrics[sample.name] = sample.value
        elif not sample.is_historical:
            metrics.pop(sample.name, None)


def _matches(plant: Plant, report: Samples, sample: Sample, known: dict[str, Any]) -> Iterator[_Match]:
    """Also notes the value of a metric that is mapped."""
    last = known.get(sample.name)
    for number, mapping in enumerate(plant.mappings):
        of_address = mapping.address_captures(report.address)
        if of_address is not None and (of_metric := mapping.metric_captures(sample.name)) is not None:
            known[sample.name] = last if sample.value is None else sample.value
            yield _Match(number, of_address | of_metric, sample, is_repeat=sample.restates and sample.value == last)


def _outcomes(
    signals: Signals, plant: Plant, report: Samples, match: _Match, metrics: dict[str, Plain], received: float
) -> list[Mapped | str]:
    mapping = plant.mappings[match.number]
    sample = match.sample
    place = f"mappings[{match.number}], {shown(sample.name)}"
    cell = filled(mapping.cell, match.captures)
    if cell not in plant.cells:
        return [f"{place}: there is no cell {shown(cell)} here"]
    if sample.is_broken:
        return [fault_of(mapping, cell, f"{place}: {sample.flaw}")]
    if sample.flaw:
        return [f"{place}: {sample.flaw}"]
    repeat = f"{place}: {shown(sample.value)} only repeats what was known"
    data = {"name": sample.name, "value": sample.value, "timestamp": sample.timestamp, "metrics": metrics}
    try:
        reading = read(mapping, data, match.captures, plant.plant.zone)
    except InputError as error:
        return [repeat if match.is_repeat else fault_of(mapping, cell, f"{place}: {error}")]
    if isinstance(reading, str):
        return [f"{place}: {reading}"]
    item = Item(place, cell, reading, twins_of(plant, match.number))
    signal_name = f"{report.address.topic('DATA')} {sample.name}"
    if not match.is_repeat:
        return results_of(item, signal_name, signals, received)
    if mapping.edge or mapping.counter:
        # A mapping that is new to the plant file learns here where its signal stands.
        results_of(item, signal_name, signals, received)
    return [repeat]
