"""One edge node and its devices, as the host follows them from birth to death."""

import logging
from contextlib import suppress
from typing import NamedTuple

from adapters.sparkplug.certificate import Certificate
from adapters.sparkplug.codec import Payload, decode
from adapters.sparkplug.reports import Report, Silence
from adapters.sparkplug.sequence import Sequencer
from schemas.errors import InputError
from schemas.sparkplug import Address, SparkplugSettings

log = logging.getLogger(__name__)

# After a node's birth, its devices have this long for theirs.
_DEVICES_FOLLOW_SECONDS = 2.0
# Requests that get no answer come ever more slowly, down to this many times `rebirth_s`.
_MOST_BACK_OFF = 12


class _Message(NamedTuple):
    address: Address
    verb: str
    payload: Payload


class EdgeNode:
    def __init__(self, address: Address, settings: SparkplugSettings, *, may_ask: bool) -> None:
        self.address = address
        # Of the node and the devices that are alive.
        self.certificates: dict[Address, Certificate] = {}
        # What is wrong with its messages, until a birth puts that right.
        self.fault: str | None = None
        self.wants_rebirth = False
        self.unanswered = 0
        self._settings = settings
        self._may_ask = may_ask
        self._sequencer: Sequencer[_Message] | None = None
        self._bd_seq: int | None = None
        self._devices_due: float | None = None
        self._asked_at: float | None = None
        self._logged: str | None = None

    def hear(self, address: Address, verb: str, data: bytes, now: float) -> list[Report]:
        is_own = address == self.address
        if is_own and verb == "DEATH":
            return self._die(data)
        try:
            payload = decode(data)
            if payload.seq is None:
                raise InputError("the payload has no seq")
            if is_own and verb == "BIRTH":
                return self._be_born(payload, payload.seq, now)
        except InputError as error:
            fault = f"{address.topic(verb)} cannot be read: {error}"
            if self._may_ask or (is_own and verb == "BIRTH"):
                return self._lose_track(fault)
            log.warning("Sparkplug node %s: %s", self.address, fault)
            return []
        if self._sequencer is None:
            self._note(self.fault or "it sends data, but its birth has not been heard")
            return []
        return self._apply(self._sequencer.take(payload.seq, _Message(address, verb, payload), now)) + self.pulse(now)

    def pulse(self, now: float) -> list[Report]:
        reports = self._give_up_on_gap(now)
        if self._devices_due is not None and now >= self._devices_due:
            self._devices_due = None
            reason = f"Sparkplug node {self.address} has sent no birth for its device"
            reports.append(Silence(self.address, reason, self.address.topic("BIRTH"), frozenset(self.certificates)))
        return reports

    def take_rebirth_turn(self, now: float) -> bool:
        """Whether a request is to be sent now."""
        if not (self.wants_rebirth and self._may_ask):
            return False
        back_off = 1 if self.fault else min(max(self.unanswered, 1), _MOST_BACK_OFF)
        if self._asked_at is not None and now < self._asked_at + self._settings.rebirth_s * back_off:
            return False
        self._asked_at = now
        self.unanswered += 1
        return True

    def _be_born(self, payload: Payload, seq: int, now: float) -> list[Report]:
        certificate = Certificate(self.address, payload.metrics)
        self.certificates = {self.address: certificate}
        self._sequencer = Sequencer(seq)
        self._bd_seq = _bd_seq_in(payload)
        self._devices_due = now + _DEVICES_FOLLOW_SECONDS
        self.fault = None
        self.wants_rebirth = False
        self.unanswered = 0
        log.info("Sparkplug node %s is born", self.address)
        return [certificate.read(payload, is_birth=True)[0]]

    def _die(self, data: bytes) -> list[Report]:
        bd_seq = None
        with suppress(InputError):
            bd_seq = _bd_seq_in(decode(data))
        is_certain = bd_seq is not None and self._bd_seq is not None
        if is_certain and bd_seq != self._bd_seq:
            log.info("Sparkplug node %s: a death with bdSeq %s is of an earlier session", self.address, bd_seq)
            return []
        self._forget_births()
        self.fault = None
        self.unanswered = 0
        # If the death cannot be matched to a birth, the node may be alive, and then it will answer.
        self.wants_rebirth = not is_certain
        log.warning("Sparkplug node %s is offline", self.address)
        return [Silence(self.address, f"Sparkplug node {self.address} is offline", self.address.topic("DEATH"))]

    def _give_up_on_gap(self, now: float) -> list[Report]:
        sequencer = self._sequencer
        if sequencer is None or sequencer.gap_since is None:
            return []
        if now < sequencer.gap_since + self._settings.reorder_s and not sequencer.is_overrun:
            return []
        fault = f"its message with seq {sequencer.expected} is lost"
        if self._may_ask:
            # What is lost may be a birth with other aliases, so nothing after it can be trusted.
            return self._lose_track(fault)
        log.warning("Sparkplug node %s: %s", self.address, fault)
        return self._apply(sequencer.skip_gap(now))

    def _apply(self, messages: list[_Message]) -> list[Report]:
        return [report for message in messages if (report := self._report_of(*message))]

    def _report_of(self, address: Address, verb: str, payload: Payload) -> Report | None:
        if verb == "DEATH":
            self.certificates.pop(address, None)
            log.warning("Sparkplug device %s is offline", address)
            return Silence(address, f"Sparkplug device {address} is offline", address.topic(verb))
        if verb == "BIRTH":
            try:
                self.certificates[address] = Certificate(address, payload.metrics)
            except InputError as error:
                self.certificates.pop(address, None)
                self._note(f"{address.topic(verb)} cannot be read: {error}")
                return Silence(address, f"the birth of Sparkplug device {address} cannot be read", address.topic(verb))
        if address not in self.certificates:
            self._note(self.fault or f"device {address.device} sends data, but its birth has not been heard")
            return None
        samples, strangers = self.certificates[address].read(payload, is_birth=verb == "BIRTH")
        if strangers:
            self._note(f"{address.topic(verb)} has {strangers[0]}, which its birth did not declare")
        return samples

    def _lose_track(self, fault: str) -> list[Report]:
        self._forget_births()
        self._note(fault)
        reason = f"a message from Sparkplug node {self.address} is lost or unreadable, so its next birth is awaited"
        return [Silence(self.address, reason, self.address.topic("DATA"))]

    def _forget_births(self) -> None:
        self.certificates = {}
        self._sequencer = None
        self._devices_due = None

    def _note(self, fault: str) -> None:
        if self.fault is None:
            # Requests from before it was heard say nothing about this fault.
            self.unanswered = min(self.unanswered, 1)
        if self.fault is None and fault != self._logged:
            log.warning("Sparkplug node %s: %s", self.address, fault)
            self._logged = fault
        self.fault = fault
        self.wants_rebirth = True


def _bd_seq_in(payload: Payload) -> int | None:
    numbers = (metric.held[1] for metric in payload.metrics if metric.name == "bdSeq" and metric.held)
    return next((number for number in numbers if isinstance(number, int)), None)
