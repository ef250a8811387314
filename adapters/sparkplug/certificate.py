"""What one birth declared, and the values that its metrics have had since."""

from collections.abc import Sequence
from typing import NamedTuple

from adapters.sparkplug.codec import GOOD, STALE, Metric, Payload
from adapters.sparkplug.datatypes import scalar_type
from adapters.sparkplug.reports import Plain, Sample, Samples
from schemas.errors import InputError, shown
from schemas.sparkplug import Address


class Declared(NamedTuple):
    name: str
    alias: int | None
    datatype: int
    # The field in which the birth held its value, unless that was null.
    field: str | None


class Certificate:
    def __init__(self, address: Address, metrics: Sequence[Metric]) -> None:
        """Raises an InputError if an alias stands for two metrics, since data could then be taken for the wrong one."""
        self.address = address
        self.metrics = {
            each.name: Declared(each.name, each.alias, each.datatype or 0, each.held[0] if each.held else None)
            for each in metrics
            if each.name
        }
        self._by_alias: dict[int, Declared] = {}
        self._values: dict[str, Plain] = {}
        for declared in self.metrics.values():
            if declared.alias in self._by_alias:
                other = self._by_alias[declared.alias].name
                raise InputError(f"alias {declared.alias} stands for both {shown(other)} and {shown(declared.name)}")
            if declared.alias is not None:
                self._by_alias[declared.alias] = declared

    def read(self, payload: Payload, *, is_birth: bool) -> tuple[Samples, list[str]]:
        """The message's samples, oldest first, and the metrics in it that the birth did not declare."""
        before = dict(self._values)
        samples = []
        strangers = []
        for metric in sorted(payload.metrics, key=lambda each: each.timestamp or payload.timestamp or 0):
            if declared := self._declared(metric):
                samples.append(self._take(metric, declared, metric.timestamp or payload.timestamp))
            elif not is_birth:
                strangers.append(f"metric {shown(metric.name)}" if metric.name else f"alias {metric.alias}")
        return Samples(self.address, samples, is_birth, before), strangers

    def why_unreadable(self, name: str) -> str | None:
        if name not in self.metrics:
            return "its birth has no such metric"
        try:
            scalar_type(self.metrics[name].datatype)
        except InputError as error:
            return str(error)
        return None

    def _declared(self, metric: Metric) -> Declared | None:
        if metric.name is not None:
            return self.metrics.get(metric.name)
        return None if metric.alias is None else self._by_alias.get(metric.alias)

    def _take(self, metric: Metric, declared: Declared, timestamp: int | None) -> Sample:
        name = declared.name
        if metric.is_historical:
            return Sample(name, None, timestamp, flaw="it is historical", is_historical=True)
        restates = self._values.pop(name, None) is None
        if metric.quality != GOOD:
            flaw = "it is stale" if metric.quality == STALE else f"its quality is bad ({metric.quality})"
            return Sample(name, None, timestamp, flaw=flaw)
        try:
            value = metric.value(declared.datatype)
        except InputError as error:
            return Sample(name, None, timestamp, flaw=str(error), is_broken=True)
        if value is None:
            return Sample(name, None, timestamp, flaw="it is null")
        self._values[name] = value.hex() if isinstance(value, bytes) else value
        return Sample(name, self._values[name], timestamp, restates=restates)
