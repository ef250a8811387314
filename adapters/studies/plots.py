"""Draws a solution as an SVG or PNG file."""

import logging
import warnings
from collections.abc import Sequence
from functools import singledispatch
from pathlib import Path
from typing import Any

from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from adapters.studies.fonts import families_for
from schemas.charts import Bar, Chart, Curve, FloorMap, Gantt

log = logging.getLogger(__name__)

_WIDTH_INCHES = 12.0
_CHARACTERS_ACROSS = 175
_MOST_IN_LEGEND = 20
_MOST_FLOWS_DRAWN = 60
_MOST_CHARACTERS_NAMED = 10
_STYLES = {"setup": ("#e8e8e8", "////"), "late": ("#f0a090", "xx")}
# Names are the user's text: a dollar sign in one is not mathematics.
SETTINGS: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def plot(charts: Sequence[Chart], title: str, path: Path) -> None:
    heights = [_inches_high(chart) for chart in charts]
    with rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((_WIDTH_INCHES, sum(heights) + 0.5), dpi=110, layout="constrained")
        figure.suptitle(title)
        for chart, axes in zip(charts, figure.subplots(len(charts), squeeze=False, height_ratios=heights), strict=True):
            _draw(chart, axes[0])
        # An SVG file holds text, and its viewer finds the fonts.
        if path.suffix.lower() not in (".svg", ".svgz"):
            _choose_fonts(figure, path)
        figure.savefig(path)


def _choose_fonts(figure: Figure, path: Path) -> None:
    texts = figure.findobj(Text)
    families, missing = families_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily(families)
    if missing:
        log.warning(
            "%s: no installed font has %s, so boxes are drawn; plot to an SVG file, or install a font like Noto Sans",
            path,
            " ".join(sorted(missing)[:_MOST_CHARACTERS_NAMED]),
        )


def _inches_high(chart: Chart) -> float:
    if isinstance(chart, FloorMap):
        return min(max(1.0 + _WIDTH_INCHES * chart.width / chart.length, 2.5), 7.0)
    return min(1.0 + 0.4 * len(chart.rows), 30.0) if isinstance(chart, Gantt) else 3.2


@singledispatch
def _draw(chart: Chart, axes: Axes) -> None:
    raise TypeError(type(chart))


@_draw.register
def _(chart: Gantt, axes: Axes) -> None:
    palette = [*colormaps["tab20"](range(1, 20, 2)), *colormaps["Set2"](range(7)), *colormaps["Set3"](range(0, 8, 3))]
    groups = dict.fromkeys(bar.group for bar in chart.bars)
    colours = {group: tuple(palette[number % len(palette)]) for number, group in enumerate(groups)}
    height = {row: number for number, row in enumerate(chart.rows)}
    start = min((bar.start for bar in chart.bars), default=0)
    end = max((bar.end for bar in chart.bars), default=0)
    length = (end - start) or 1

    def outline(bar: Bar) -> list[tuple[float, float]]:
        low = height[bar.row] - 0.38
        high = height[bar.row] + 0.38
        return [(bar.start, low), (bar.end, low), (bar.end, high), (bar.start, high)]

    named = len(groups) <= _MOST_IN_LEGEND
    legend = [Patch(facecolor=colour, label=group) for group, colour in colours.items() if group and named]
    for style in ("work", "setup", "late"):
        if bars := [bar for bar in chart.bars if bar.style == style]:
            colour, hatch = _STYLES.get(style, (None, None))
            faces = [colour or colours[bar.group] for bar in bars]
            axes.add_collection(
                PolyCollection([outline(bar) for bar in bars], fc=faces, ec="#777", lw=0.4, hatch=hatch)
            )
            if colour:
                legend.append(Patch(facecolor=colour, edgecolor="#777", hatch=hatch, label=style))
    for bar in chart.bars:
        if bar.label and (bar.end - bar.start) / length * _CHARACTERS_ACROSS >= len(bar.label) + 0.3:
            backing = {"fc": _STYLES["late"][0], "ec": "none", "pad": 1} if bar.style == "late" else None
            axes.text(
                (bar.start + bar.end) / 2, height[bar.row], bar.label, ha="center", va="center", size=7, bbox=backing
            )
    axes.set(xlim=(min(start, 0), start + length * 1.005), ylim=(len(chart.rows) - 0.5, -0.5), xlabel="time")
    axes.set_yticks(range(len(chart.rows)), chart.rows)
    if legend:
        columns = max(1, 130 // (6 + max(len(str(patch.get_label())) for patch in legend)))
        axes.legend(
            handles=legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, handlelength=1.4
        )


@_draw.register
def _(chart: Curve, axes: Axes) -> None:
    axes.plot(*zip(*chart.points, strict=True), marker="o", color="#35618f")
    axes.plot(*chart.chosen, marker="o", markersize=13, fillstyle="none", color="#b4321e", ls="", label="chosen")
    for x, y in chart.points if len(chart.points) <= 16 else [chart.chosen]:
        axes.annotate(f"{y:.6g}", (x, y), xytext=(4, 8), textcoords="offset points")
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(y=0.15)
    axes.legend(frameon=False)


@_draw.register
def _(chart: FloorMap, axes: Axes) -> None:
    axes.add_patch(Rectangle((0, 0), chart.length, chart.width, facecolor="#f6f6f2", edgecolor="#444"))
    for name, box in chart.machines.items():
        corner = (box.x - box.length / 2, box.y - box.width / 2)
        colour, hatch = _STYLES["setup"] if box.fixed else ("#aec7e8", None)
        axes.add_patch(Rectangle(corner, box.length, box.width, facecolor=colour, edgecolor="#555", hatch=hatch))
        backing = {"fc": "white", "ec": "none", "pad": 1.5, "alpha": 0.85}
        label = f"{name} (fixed)" if box.fixed else name
        axes.text(box.x, box.y, label, ha="center", va="center", size=8, bbox=backing, zorder=4)
    busiest = sorted(chart.trips.items(), key=lambda item: -item[1])[:_MOST_FLOWS_DRAWN]
    for (a, b), trips in busiest:
        style: Any = {"lw": 0.5 + 6 * trips / busiest[0][1], "color": "#b4321e", "alpha": 0.5, "zorder": 3}
        ends = chart.machines[a][:2], chart.machines[b][:2]
        axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-", connectionstyle="arc3,rad=0.18", **style))
    margin = 0.02 * max(chart.length, chart.width)
    axes.set(xlim=(-margin, chart.length + margin), ylim=(-margin, chart.width + margin), title=chart.title)
    axes.set_aspect("equal" if chart.length < 12 * chart.width else "auto")
    axes.set_xlabel(f"the {len(busiest)} busiest flows; the widest is {busiest[0][1]:,.0f} trips" if busiest else "")
