"""Giving up a decision that is under way. Deciding changes nothing, so one that is abandoned leaves no trace."""

from collections.abc import Callable

# A planner calls it between the stages of a long decision. It raises `Abandoned`, or does nothing.
Checkpoint = Callable[[], None]


class Abandoned(Exception):
    """Something more urgent has come."""


def carry_on() -> None:
    """The checkpoint of a decision that is never abandoned."""
