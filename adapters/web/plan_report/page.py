"""The report as one HTML page that carries its own scripts, styles and data."""

import json
from base64 import b64encode
from collections.abc import Callable
from dataclasses import asdict
from importlib.resources import files

from adapters.files.templating import Templates
from adapters.web.pages.charts import questions
from adapters.web.plan_report.assumptions import UNIT_NAMES, assumptions_of
from adapters.web.plan_report.report import PlanReport, amount
from adapters.web.words import duration
from schemas.times import to_datetime

_STYLES = ("board.css", "charts.css", "plan-report.css")
# What `plan-report.js` imports. An import map gives each a `data:` address.
_MODULES = ("gantt-chart.js", "load-chart.js", "plant-clock.js")


def render(report: PlanReport, source: str, on_progress: Callable[[int, int], None]) -> str:
    """`source` names the export."""
    plant = report.book.plant.plant
    charts = {
        "zone": plant.timezone,
        "plans": [json.loads(questions.gantt_json(cell)[1]) for cell in report.busy_cells.values()],
        "loads": [{"weeks": each.load.weeks, "group": asdict(each.group)} for each in report.bottlenecks],
    }
    return Templates("adapters.web").render(
        "plan_report.html",
        report=report,
        source=source,
        plant=plant,
        start=f"{to_datetime(report.book.start, plant.zone):%Y-%m-%d %H:%M}",
        unit=UNIT_NAMES[plant.time_unit],
        has_several_cells=len({each.cell for each in report.finishes}) > 1,
        causes=report.causes(on_progress),
        assumptions=assumptions_of(report.book, report.finishes),
        when=report.when,
        duration=duration,
        amount=amount,
        charts=charts,
        styles="\n".join(map(_static, _STYLES)),
        import_map={"imports": {name: _as_address(_static(name)) for name in _MODULES}},
        echarts=_static("echarts/echarts.min.js"),
        script=_static("plan-report.js"),
    )


def _static(name: str) -> str:
    return files("adapters.web").joinpath(f"static/{name}").read_text(encoding="utf-8")


def _as_address(script: str) -> str:
    return f"data:text/javascript;base64,{b64encode(script.encode()).decode()}"
