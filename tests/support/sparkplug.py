"""Sparkplug messages for tests, made with our own codec."""

from adapters.sparkplug.codec import Payload, encode, metric_of
from adapters.sparkplug.datatypes import DataType
from schemas.sparkplug import Address

NODE = Address("Hall", "gateway")
JET = Address("Hall", "gateway", "jet")


def state(value, **more):
    """As a birth declares it."""
    return metric_of("State", DataType.Int16, value, alias=1, **more)


def aliased(value, alias=1, **more):
    return metric_of(None, DataType.Int16, value, alias=alias, **more)


class Gateway:
    """Each method gives a topic and a payload, with the next `seq`."""

    def __init__(self):
        self.seq = 0

    def birth(self, *metrics, bd_seq=0):
        self.seq = 0
        return self.message(NODE, "BIRTH", metric_of("bdSeq", DataType.Int64, bd_seq), *metrics)

    def births(self, *metrics, bd_seq=0):
        return [self.birth(bd_seq=bd_seq), self.message(JET, "BIRTH", *metrics)]

    def data(self, *metrics):
        return self.message(JET, "DATA", *metrics)

    def death(self, bd_seq=0):
        return NODE.topic("DEATH"), encode(Payload([metric_of("bdSeq", DataType.Int64, bd_seq)]))

    def message(self, address, verb, *metrics):
        payload = Payload(metrics, timestamp=1_790_000_000_000, seq=self.seq)
        self.seq = (self.seq + 1) % 256
        return address.topic(verb), encode(payload)
