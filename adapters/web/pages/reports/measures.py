"""The six measures: what each means, and how it is written on the page and in a file."""

from collections.abc import Callable
from dataclasses import dataclass

from adapters.web.pages.reports.figures import Ratio
from adapters.web.words import duration

_HOUR = 3600


def _percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    if 0.995 <= share < 1:
        return ">99%"
    return "<1%" if 0 < share <= 0.005 else f"{share:.0%}"


@dataclass(frozen=True, kw_only=True)
class Measure:
    # Its name in addresses and among the figures.
    key: str
    title: str
    definition: str
    # What its count is of.
    counts: str
    words: Callable[[float], str] = _percent
    # A bar is drawn against at least this value.
    full_bar: float = 1.0
    # In a file: the figure's column and its factor, and columns for the sums from which it comes.
    column: str
    factor: float = 100.0
    sums: Callable[[Ratio], dict[str, float]] = lambda ratio: {}
    by_machine: bool = False


MEASURES = (
    Measure(
        key="on-time",
        title="On time",
        definition="Of the orders with a due date that were finished in the week, the share finished by that date.",
        counts="orders",
        column="on_time_percent",
        sums=lambda ratio: {"orders_on_time": ratio.part},
    ),
    Measure(
        key="lead-time",
        title="Lead time",
        definition="The mean time from arrival to finish, nights and weekends included, of the orders finished in the"
        " week.",
        counts="orders",
        words=duration,
        column="mean_lead_time_hours",
        factor=1 / _HOUR,
    ),
    Measure(
        key="wip",
        title="Work in progress",
        definition="The number of orders that were begun and not yet finished or cancelled, averaged over the week.",
        counts="orders",
        words="{:,.1f}".format,
        column="mean_orders_in_work",
        factor=1,
    ),
    Measure(
        key="use",
        title="Use of machines",
        definition="The time worked on jobs in the week, with setups and without breakdowns, as a share of the"
        " machines' shift time.",
        counts="jobs",
        column="use_percent",
        sums=lambda ratio: {"worked_hours": ratio.part / _HOUR, "shift_hours": ratio.whole / _HOUR},
        by_machine=True,
    ),
    Measure(
        key="estimates",
        title="Estimate against actual",
        definition="The time worked on the jobs finished in full in the week, as a share of their stated time, so"
        " over 100% is slower than estimated.",
        counts="jobs",
        words="{:.0%}".format,
        column="actual_percent_of_estimate",
        sums=lambda ratio: {"actual_hours": ratio.part / _HOUR, "estimated_hours": ratio.whole / _HOUR},
        by_machine=True,
    ),
    Measure(
        key="advice",
        title="Advice followed",
        definition="Of the jobs that ended in the week, the share that were started as released, or in shadow mode as"
        " advised.",
        counts="jobs",
        column="followed_percent",
        sums=lambda ratio: {"jobs_followed": ratio.part},
        by_machine=True,
    ),
)
