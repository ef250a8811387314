"""What the storehouse knows of one cell's dealings in one material."""

from dataclasses import dataclass, field

from schemas.claims import Arrival, Movement, OrderClaim, StockClaimed, StockGranted


@dataclass(slots=True)
class Account:
    # From the cell's last claim: its version, its running total, and the number of its last movement.
    heard: int = 0
    taken: float = 0.0
    booked: int = 0
    claims: list[OrderClaim] = field(default_factory=list)
    further: float = 0.0
    making: list[Arrival] = field(default_factory=list)
    # From the last grant.
    version: int = 0
    limit: float = 0.0
    deliveries: list[Arrival] = field(default_factory=list)
    spare: float = 0.0
    why: str | None = None
    confirmed: int = 0
    # The highest limit that the cell may still be going by, until it has seen the grant that last lowered it.
    ceiling: float = 0.0
    lowered_in: int = 0
    # The cell may have missed the last grant.
    retell: bool = False
    # The orders that had stock in the last plan.
    holders: list[str] = field(default_factory=list)

    @property
    def granted(self) -> float:
        return max(0.0, round(self.limit - self.taken, 9))

    @property
    def held(self) -> float:
        """The most that the cell can yet report as taken. None of it can go to another."""
        return max(0.0, round(self.ceiling - self.taken, 9))

    @property
    def recalled(self) -> float:
        return round(self.held - self.granted, 9)

    @property
    def claimed(self) -> float:
        return sum(claim.pieces * claim.per_piece for claim in self.claims) + self.further

    def hear(self, event: StockClaimed) -> list[Movement]:
        """Takes a claim that is newer than the last, and returns the movements that are news."""
        movements = [each for each in event.movements if each.number > self.booked]
        self.heard = event.version
        self.taken = event.taken
        self.booked = max([self.booked, *(each.number for each in movements)])
        self.claims = event.claims
        self.further = event.further
        self.making = event.making
        if event.seen > self.version:
            # The storehouse has begun anew, and the cell still has a grant from before.
            self.version = event.seen
            self.limit = event.limit
            self.ceiling = max(self.ceiling, event.limit)
            self.retell = True
        if event.seen >= self.lowered_in:
            self.ceiling = self.limit
        return movements

    def note_grant(self, grant: StockGranted) -> None:
        if grant.limit < self.limit:
            self.lowered_in = grant.version
        self.version = grant.version
        self.limit = grant.limit
        self.ceiling = max(self.ceiling, grant.limit)
        self.deliveries = grant.deliveries
        self.spare = grant.spare
        self.why = grant.why
        self.confirmed = grant.booked
        self.retell = False
