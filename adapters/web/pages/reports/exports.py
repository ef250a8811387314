"""A measure as a CSV file."""

from collections.abc import Sequence

from adapters.files.csv_export import csv_lines
from adapters.web.pages.reports.figures import Ratio, WeekFigures
from adapters.web.pages.reports.measures import Measure
from adapters.web.pages.reports.weeks import Week

_DECIMALS = 3


def by_week(measure: Measure, figures: Sequence[WeekFigures]) -> bytes:
    rows = (_row(measure, each.week, each.of_cell[measure.key]) for each in figures)
    return b"".join(csv_lines(["week", "monday", *_columns(measure)], rows))


def by_week_and_machine(measure: Measure, figures: Sequence[WeekFigures], machines: Sequence[str]) -> bytes:
    rows = (
        {"machine": machine, **_row(measure, each.week, each.of_machines[measure.key].get(machine, Ratio()))}
        for each in figures
        for machine in machines
    )
    return b"".join(csv_lines(["week", "monday", "machine", *_columns(measure)], rows))


def _columns(measure: Measure) -> list[str]:
    return [measure.column, measure.counts, *measure.sums(Ratio())]


def _row(measure: Measure, week: Week, ratio: Ratio) -> dict[str, object]:
    """Without data, the figure and its sums are left empty."""
    row: dict[str, object] = {"week": week.name, "monday": week.monday.isoformat(), measure.counts: ratio.count}
    if ratio.value is not None:
        numbers = {measure.column: ratio.value * measure.factor, **measure.sums(ratio)}
        row |= {column: round(number, _DECIMALS) for column, number in numbers.items()}
    return row
