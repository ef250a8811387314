"""What became of a job's pieces: as the floor reports it, and as it is booked."""

from dataclasses import dataclass

from dispatcher.floor.refusal import Refused


@dataclass(frozen=True, slots=True)
class Output:
    good: int = 0
    scrap: int = 0
    # Neither good nor scrap: they return to this step, or will not be made.
    returned: int = 0
    short: int = 0
    # The pieces beyond those that the job had.
    extra: int = 0
    # The time units that the returned pieces still need, where that is not simply their share.
    remaining: float | None = None


@dataclass(frozen=True, slots=True)
class Tally:
    """The numbers in a report. With no `good`, all that are not scrap are good."""

    good: int | None = None
    scrap: int = 0
    final: bool = False
    remaining: float | None = None

    def require_room_for_scrap(self, pieces: int) -> None:
        if self.good is None and self.scrap > pieces:
            raise Refused(f"scrap: {self.scrap} is more than the {pieces} pieces of the job")

    def output(self, pieces: int, released: int) -> Output:
        """A job can have fewer `pieces` than were `released`, if some were scrapped or sent back meanwhile."""
        reported = max(0, released - self.scrap) if self.good is None else self.good
        extra = max(0, reported + self.scrap - released)
        scrap = min(self.scrap, pieces + extra)
        good = min(reported, pieces + extra - scrap)
        rest = pieces + extra - good - scrap
        if self.final:
            return Output(good=good, scrap=scrap, short=rest, extra=extra)
        return Output(good=good, scrap=scrap, returned=rest, extra=extra, remaining=self.remaining)
