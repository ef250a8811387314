"""What the host has learned, with aliases resolved, values decoded and messages in order."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from schemas.decoding import encode_json
from schemas.sparkplug import Address

# Bytes are given as hexadecimal text.
Plain = bool | int | float | str


@dataclass(frozen=True, slots=True)
class Sample:
    name: str
    value: Plain | None
    # The sender's time, in milliseconds.
    timestamp: int | None = None
    # Why the value must not be acted on.
    flaw: str | None = None
    is_historical: bool = False
    # It cannot be decoded, which is a fault to report and not a state of the machine.
    is_broken: bool = False
    # It says how things stand, and not that something has happened: it is in a birth, or ends a bad spell.
    restates: bool = False


@dataclass(frozen=True, slots=True)
class Samples:
    """One birth or data message."""

    address: Address
    samples: list[Sample]
    is_birth: bool = False
    # The good values that the node's or device's metrics had before this message.
    before: Mapping[str, Plain] = field(default_factory=dict)

    @property
    def topic(self) -> str:
        return self.address.topic("BIRTH" if self.is_birth else "DATA")


@dataclass(frozen=True, slots=True)
class Silence:
    """Nothing can be heard from a device, or from an edge node and its devices. With no address, from anyone."""

    address: Address | None
    reason: str
    topic: str
    spared: frozenset[Address] = frozenset()

    def covers(self, address: Address) -> bool:
        return self.address in (None, address, address.edge_node) and address not in self.spared


Report = Samples | Silence


def origin_of(report: Report, sample: Sample | None = None) -> str:
    """What the journal keeps in place of the payload, which cannot be read without its birth."""
    if sample is not None:
        return encode_json({"name": sample.name, "value": sample.value, "timestamp": sample.timestamp})
    return encode_json({"reason": report.reason} if isinstance(report, Silence) else {})
