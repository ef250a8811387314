"""Sparkplug B: the host application's settings, and how edge nodes and devices are named."""

import re
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field

from schemas.base import Amount, Model, Name
from schemas.errors import shown

NAMESPACE = "spBv1.0"


class Address(NamedTuple):
    """An edge node, or one of its devices."""

    group: str
    node: str
    device: str | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(*text.split("/"))

    def __str__(self) -> str:
        return "/".join(level for level in self if level is not None)

    @property
    def edge_node(self) -> "Address":
        return Address(self.group, self.node)

    @property
    def is_pattern(self) -> bool:
        return "+" in self

    def topic(self, verb: str) -> str:
        """`verb` is BIRTH, DATA, DEATH or CMD."""
        if self.device is None:
            return f"{NAMESPACE}/{self.group}/N{verb}/{self.node}"
        return f"{NAMESPACE}/{self.group}/D{verb}/{self.node}/{self.device}"

    @property
    def topic_filter(self) -> str:
        """For all that its edge node sends. The node numbers its own messages and its devices' in one sequence."""
        return f"{NAMESPACE}/{self.group}/+/{self.node}/#"


def parse_topic(topic: str) -> tuple[Address, str] | None:
    """Whose topic it is, and its verb."""
    match = re.fullmatch(rf"{re.escape(NAMESPACE)}/([^/]+)/([ND])(BIRTH|DATA|DEATH|CMD)/([^/]+)(?:/([^/]+))?", topic)
    if match is None:
        return None
    group, owner, verb, node, device = match.groups()
    return (Address(group, node, device), verb) if (owner == "D") == (device is not None) else None


def _valid_address(text: str) -> str:
    if not re.fullmatch(r"[^/#]+(/[^/#]+){1,2}", text) or text.startswith(f"{NAMESPACE}/"):
        raise ValueError(f"must be GROUP/NODE or GROUP/NODE/DEVICE, such as Hall/gateway/jet, not {shown(text)}")
    return text


def _valid_host_id(text: str) -> str:
    if re.search("[/+#]", text):
        raise ValueError(f"must not hold /, + or #, as {shown(text)} does")
    return text


AddressText = Annotated[Name, AfterValidator(_valid_address)]


class SparkplugSettings(Model):
    # Without it the daemon is no host application.
    host_id: Annotated[Name, AfterValidator(_valid_host_id)] | None = None
    # How long a message that is missing from an edge node's sequence is waited for.
    reorder_s: Annotated[Amount, Field(le=60)] = 2
    # The least time between two rebirth requests to one edge node.
    rebirth_s: Annotated[Amount, Field(ge=0.1, le=3600)] = 5

    @property
    def state_topic(self) -> str:
        return f"{NAMESPACE}/STATE/{self.host_id}"

    def share(self, instance: str) -> Self:
        """Each of several daemons is a host application of its own."""
        return self.model_copy(update={"host_id": self.host_id and f"{self.host_id}-{instance}"})
