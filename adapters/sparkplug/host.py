"""The host's view of all edge nodes. It has no connection and no clock, so a replay uses it as the daemon does."""

from collections.abc import Iterable

from adapters.sparkplug.certificate import Certificate
from adapters.sparkplug.codec import Payload, encode, metric_of
from adapters.sparkplug.datatypes import DataType
from adapters.sparkplug.edge_node import EdgeNode
from adapters.sparkplug.reports import Report
from schemas.sparkplug import Address, SparkplugSettings, parse_topic

REBIRTH = "Node Control/Rebirth"


class Host:
    def __init__(self, settings: SparkplugSettings, wanted: Iterable[Address], *, may_ask: bool) -> None:
        """`wanted` may have + for a level. A host that may not ask for rebirths reads on after a gap."""
        self.nodes: dict[Address, EdgeNode] = {}
        self._settings = settings
        self._may_ask = may_ask
        self._wanted: set[Address] = set()
        self.follow(wanted)

    def follow(self, wanted: Iterable[Address]) -> None:
        self._wanted = {address.edge_node for address in wanted}
        self.nodes = {address: node for address, node in self.nodes.items() if self.follows(address)}

    def follows(self, address: Address) -> bool:
        return any(
            Address(group, node) in self._wanted for group in (address.group, "+") for node in (address.node, "+")
        )

    def reads(self, topic: str) -> bool:
        parsed = parse_topic(topic)
        return parsed is not None and parsed[1] != "CMD" and self.follows(parsed[0])

    def hear(self, topic: str, payload: bytes, now: float) -> list[Report]:
        parsed = parse_topic(topic)
        if parsed is None or not self.reads(topic):
            return []
        address, verb = parsed
        return self._node(address).hear(address, verb, payload, now)

    def pulse(self, now: float) -> list[Report]:
        return [report for node in self.nodes.values() for report in node.pulse(now)]

    def certificate(self, address: Address) -> Certificate | None:
        """The birth of a node or a device that is alive."""
        node = self.nodes.get(address.edge_node)
        return node.certificates.get(address) if node else None

    def want_births(self, known: Iterable[Address]) -> None:
        """Of these, of those that are wanted by name, and of all that have been heard."""
        for address in [*known, *self._wanted, *self.nodes]:
            if not address.edge_node.is_pattern and self.follows(address):
                self._node(address).wants_rebirth = True

    def forget(self) -> None:
        """After a lost connection, anything may have been missed."""
        self.nodes = {address: self._new_node(address) for address in self.nodes}

    def due_for_rebirth(self, now: float) -> list[Address]:
        """The nodes to ask now."""
        return [address for address, node in self.nodes.items() if node.take_rebirth_turn(now)]

    def troubles(self) -> list[str]:
        """A fault that one rebirth request puts right is no trouble."""
        return [
            f"Sparkplug node {address}: {node.fault}, and "
            + ("rebirth requests get no usable answer" if self._may_ask else "shadow mode asks for no rebirth")
            for address, node in list(self.nodes.items())
            if node.fault and (node.unanswered > 1 or not self._may_ask)
        ]

    def _node(self, address: Address) -> EdgeNode:
        if address.edge_node not in self.nodes:
            self.nodes[address.edge_node] = self._new_node(address.edge_node)
        return self.nodes[address.edge_node]

    def _new_node(self, address: Address) -> EdgeNode:
        return EdgeNode(address, self._settings, may_ask=self._may_ask)


def rebirth_request(timestamp: int) -> bytes:
    """This metric never has an alias, and a command has no `seq`."""
    return encode(Payload([metric_of(REBIRTH, DataType.Boolean, True, timestamp=timestamp)], timestamp))
