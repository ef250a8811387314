"""Shadow mode: the cell plans as usual but sends no work, and compares what the floor starts with its own advice."""

from dataclasses import dataclass, field

from schemas.messages import Release, ShadowChoice


@dataclass
class ShadowAdvice:
    # By machine: the order that the latest plan would give it next, and why.
    advice: dict[str, tuple[str, str]] = field(default_factory=dict)

    def compare(self, started: Release) -> ShadowChoice:
        """Uses up the advice for the machine that has started a job."""
        advised, reason = self.advice.pop(started.machine, (None, "the plan had nothing for this machine"))
        return ShadowChoice(
            cell=started.cell,
            machine=started.machine,
            at=started.at,
            started=started.order,
            advised=advised,
            agreed=advised == started.order,
            reason=reason,
        )
