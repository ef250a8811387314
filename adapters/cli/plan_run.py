"""One run of `plan`. If the solvers have yet to be compiled, a first report by due date order goes ahead."""

import sys
from pathlib import Path

from adapters.cli.console import printable, progress
from adapters.jit.compiling import load_cells, warm_up_cells
from adapters.jit.uncompiled import uncompiled_meanwhile
from adapters.journal.sync.order_import import OrderBook
from adapters.studies.order_book_plan import DUE_DATE_ORDER, plan_book, with_only
from adapters.web.plan_report.page import render
from adapters.web.plan_report.report import PlanReport
from schemas.plant import Plant


class PlanRun:
    def __init__(self, plant: Plant, export: OrderBook, source: str, output: Path) -> None:
        self._plant = plant
        self._export = export
        self._source = source
        self._output = output

    def run(self, start: float, seconds: float) -> None:
        """Writes the report, and prints its short answer."""
        _tell("Planning by due date order, to compare with.")
        with uncompiled_meanwhile():
            by_due_date = plan_book(self._plant.with_method(DUE_DATE_ORDER), self._export.orders, start)
            first = PlanReport(self._export, by_due_date)
        at_work = with_only(self._plant, first.busy_cells)
        if not load_cells(at_work):
            self._write_ahead(first)
            warm_up_cells(at_work)
        _tell(f"Searching for a better plan, for up to {seconds:g} s.")
        report = PlanReport(self._export, by_due_date, plan_book(self._plant, self._export.orders, start, seconds))
        self._write(report)
        for line in ("", report.headline, *report.answers):
            print(printable(line))

    def _write_ahead(self, first: PlanReport) -> None:
        with uncompiled_meanwhile():
            self._write(first)
        _tell(f"A first plan, by due date order, is in {self._output}, and you can open it now. {first.headline}")
        _tell("The search for a better plan must be compiled first, which can take some minutes and happens once.")
        _tell("The report is then written again. To keep the first plan and stop here, press Ctrl+C.")

    def _write(self, report: PlanReport) -> None:
        with progress("Explaining the late orders") as advance:
            page = render(report, self._source, advance)
        self._output.write_text(page, encoding="utf-8", errors="backslashreplace")


def _tell(words: str) -> None:
    print(printable(words), file=sys.stderr, flush=True)
