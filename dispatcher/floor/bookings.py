"""Says how a job was booked, where that is not as it was released."""

from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from schemas.messages import Booking, BookingKind

_WORDS: dict[BookingKind, str] = {
    "chosen": "the floor took it on by itself, on {machine}",
    "moved": "the floor did it on {machine}",
    "paused": "{machine} gave it back",
    "reopened": "its finish was undone, and {machine} has it again",
}


def announce(floor: Floor[OrderT], job: Job, kind: BookingKind) -> None:
    release = job.release
    booking = Booking(
        cell=floor.cell,
        kind=kind,
        release=job.id,
        machine=release.machine,
        order=release.order,
        at=floor.clock.now,
        reason=_WORDS[kind].format(machine=release.machine),
        quantity=release.quantity,
        lot=release.lot,
        step=release.step,
    )
    floor.replies.append(booking)
