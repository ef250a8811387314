"""Sub-batches under way: pieces of one order that have been through the same steps."""

from dataclasses import dataclass, field, replace


@dataclass(slots=True)
class Lot:
    """Steps count from 0."""

    order: str
    number: int
    quantity: int
    begun: float
    done: list[int] = field(default_factory=list)
    # When each of those was done, from which the waits after it run.
    ended: dict[int, float] = field(default_factory=dict)
    # By step: the open job that has these pieces. A job that was running when its sub-batch was split has both parts.
    jobs: dict[int, str] = field(default_factory=dict)
    # By step that was paused: the share of its time that it still needs.
    left: dict[int, float] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return lot_key(self.order, self.number)

    def is_open_at(self, step: int) -> bool:
        return step not in self.done and step not in self.jobs

    def copy(self) -> "Lot":
        return replace(self, done=list(self.done), ended=dict(self.ended), jobs=dict(self.jobs), left=dict(self.left))


def lot_key(order: str, lot: int | None) -> str:
    return f"{lot}/{order}"


def with_released_keys(saved: dict[str, object], lot: Lot) -> dict[str, object]:
    """Release 0.1.0 kept only a count of the steps that had gone out, and the one open job."""
    return saved | {"steps_released": len(lot.done) + len(lot.jobs), "job": next(iter(lot.jobs.values()), None)}


def from_released_keys(saved: object) -> object:
    if not isinstance(saved, dict) or "done" in saved:
        return saved
    released = saved.get("steps_released", 0)
    if saved.get("job") is None:
        return saved | {"done": list(range(released))}
    return saved | {"done": list(range(released - 1)), "jobs": {released - 1: saved["job"]}}
