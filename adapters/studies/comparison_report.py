"""A comparison as rows of text, and as one HTML file that needs nothing else."""

import io
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from adapters.studies.comparing import Figure, Result

_COLUMNS = {
    "profit": "Profit",
    "penalties": "Penalties",
    "on_time_share": "On time",
    "flow_time": "Flow time",
    "piece_flow_time": "Piece flow time",
    "makespan": "Makespan",
    "wip": "WIP",
    "setups": "Setups",
    "unfinished": "Unfinished",
}
_ONLY_IF_THE_OBJECTIVE = ("piece_flow_time", "makespan")


def by_cell(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Under the title of each cell's table."""
    return {title: list(group) for title, group in groupby(results, _title)}


def _title(result: Result) -> str:
    return f"{result.cell}: the customers' orders, from end to end" if result.customers else result.cell


def _heading(name: str, result: Result) -> str:
    return "Weighted lateness" if result.customers and name == "penalties" else _COLUMNS[name]


def columns_for(results: Sequence[Result]) -> list[str]:
    stuck = any(result.figures["unfinished"].mean for result in results)
    left_out = {*_ONLY_IF_THE_OBJECTIVE, *([] if stuck else ["unfinished"])} - {results[0].objective}
    return [name for name in _COLUMNS if name not in left_out and name in results[0].figures]


def as_table(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """The headings and rows for one cell."""
    first = results[0]
    columns = columns_for(results)
    headings = [
        "Policy",
        *(_heading(name, first) for name in columns),
        f"{_heading(first.objective, first)} against {first.baseline}",
    ]
    rows = [
        [
            result.label,
            *(_number(name, result.figures[name].mean) for name in columns),
            "" if result is first else _difference(first.objective, result.figures[first.objective]),
        ]
        for result in results
    ]
    return headings, rows


def _number(name: str, value: float, sign: str = "") -> str:
    return f"{value:{sign}.0%}" if name == "on_time_share" else f"{value + 0.0:{sign},.1f}"


def _difference(name: str, figure: Figure) -> str:
    interval = "" if figure.difference_interval is None else f" ± {_number(name, figure.difference_interval)}"
    return _number(name, figure.difference, "+") + interval


def write_html(results: Sequence[Result], plant: str, method: str, path: Path) -> None:
    from adapters.files.templating import Templates

    cells = [
        {
            "name": cell,
            "table": as_table(rows),
            "differences": [
                [each.label, *(_difference(n, each.figures[n]) for n in columns_for(rows))] for each in rows[1:]
            ],
            "chart": _chart(rows),
        }
        for cell, rows in by_cell(results).items()
    ]
    page = Templates("adapters.studies").render("comparison.html", plant=plant, method=method, cells=cells)
    path.write_text(page, encoding="utf-8")


def _chart(results: Sequence[Result]) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure as Canvas

    from adapters.studies.plots import SETTINGS

    first = results[0]
    names = [
        name for name in dict.fromkeys([first.objective, "on_time_share", "flow_time", "wip"]) if name in first.figures
    ]
    colours = ["#35618f" if each is results[0] else "#c98a2b" if each.what_if else "#a9b4c0" for each in results]
    with rc_context(SETTINGS):
        canvas = Canvas((11, 0.9 + 0.3 * len(results)), layout="constrained")
        for name, axes in zip(names, canvas.subplots(1, len(names), sharey=True), strict=True):
            figures = [each.figures[name] for each in results]
            scale = 100 if name == "on_time_share" else 1
            errors = [scale * (figure.difference_interval or 0) for figure in figures]
            axes.barh(range(len(results)), [scale * figure.mean for figure in figures], xerr=errors, color=colours)
            axes.set_yticks(range(len(results)), [each.label for each in results])
            title = _heading(name, first)
            axes.set(title=f"{title} (%)" if scale > 1 else title, ylim=(len(results) - 0.4, -0.6))
        svg = io.StringIO()
        canvas.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return svg.getvalue()[svg.getvalue().index("<svg") :]
