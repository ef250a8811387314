"""Material that is on its way. A plan counts on a delivery until it is due, and a release never does."""

from dataclasses import dataclass, field

from dispatcher.floor.refusal import Refused
from schemas.errors import shown
from schemas.limits import MOST_DELIVERIES, MOST_MATERIALS


@dataclass(slots=True)
class Delivery:
    quantity: float
    arrives: float
    # The sender's id for it, and the sender's time of the report.
    name: str | None = None
    at: float | None = None

    def replaces(self, other: "Delivery") -> bool:
        return self.name == other.name and (self.name is not None or self.arrives == other.arrives)


@dataclass
class Deliveries:
    # By material, the earliest first.
    expected: dict[str, list[Delivery]] = field(default_factory=dict)

    def expect(self, material: str, delivery: Delivery) -> bool:
        """Takes the place of any earlier word of the same delivery, and returns whether there was one."""
        known = self.expected.get(material, [])
        last = next(filter(delivery.replaces, known), None)
        if last and last.at is not None and delivery.at is not None and delivery.at < last.at:
            raise Refused(f"at: older than the last word of this delivery of {shown(material)}, which has overtaken it")
        deliveries = [each for each in known if each is not last]
        if delivery.quantity:
            if len(deliveries) >= MOST_DELIVERIES:
                raise Refused(f"material: {shown(material)} already has its limit of {MOST_DELIVERIES} deliveries")
            if not known and len(self.expected) >= MOST_MATERIALS:
                raise Refused(f"material: the cell already expects its limit of {MOST_MATERIALS} materials")
            deliveries.append(delivery)
        self.replace(material, deliveries)
        return last is not None

    def receive(self, material: str, quantity: float) -> None:
        """Stock has risen by this much, which uses up the earliest deliveries."""
        deliveries = self.expected.get(material, [])
        for delivery in deliveries:
            received = min(quantity, delivery.quantity)
            delivery.quantity = round(delivery.quantity - received, 9)
            quantity -= received
        self.replace(material, [each for each in deliveries if each.quantity > 0])

    def coming(self, material: str | None, now: float) -> list[Delivery]:
        return [each for each in self.expected.get(material or "", []) if each.arrives > now]

    def overdue(self, material: str, now: float) -> list[Delivery]:
        return [each for each in self.expected.get(material, []) if each.arrives <= now]

    def replace(self, material: str, deliveries: list[Delivery]) -> None:
        if deliveries:
            self.expected[material] = sorted(deliveries, key=lambda each: each.arrives)
        else:
            self.expected.pop(material, None)
