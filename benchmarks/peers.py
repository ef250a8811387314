"""Our colony beside the papers, the best rule, and CP-SAT with ten times as long. `make bench` runs this."""

from importlib.util import find_spec
from pathlib import Path

import click
from matplotlib.figure import Figure

from adapters.studies.solving import solve_problem
from benchmarks.instances import SUITES, cost_of, instances, mean_gap, references

SHARES, CP_SAT_SHARES = (1 / 16, 1 / 4, 1), (1 / 16, 1 / 4, 1, 3, 10)
STYLES = {"abc": "o-", "paper": "s--", "best rule": ":", "CP-SAT": "^-."}


def best_rule(problem):
    rules = [method for method in problem.methods if method not in ("abc", "paper")]
    return min((solve_problem(problem, rule) for rule in rules), key=cost_of)


def costs_over_time(method, problem, seconds):
    """By share of the suite's time."""
    if method in ("abc", "paper"):
        return {share: cost_of(solve_problem(problem, method, share * seconds)) for share in SHARES}
    plan, found = best_rule(problem), []
    if method == "CP-SAT":
        from benchmarks.cp_sat import improvements

        found = improvements(problem, plan, CP_SAT_SHARES[-1] * seconds)
    return {
        share: min(
            [cost_of(plan), *(cost for at, cost in found if at <= share * seconds or share == CP_SAT_SHARES[-1])]
        )
        for share in CP_SAT_SHARES
    }


def gaps_over_time(problems, methods, seconds, known):
    costs = {m: {name: costs_over_time(m, problem, seconds) for name, problem in problems.items()} for m in methods}
    best = {name: known.get(name, min(min(costs[m][name].values()) for m in methods)) for name in problems}
    return {
        method: {
            share: mean_gap({name: runs[name][share] for name in runs}, best) for share in next(iter(runs.values()))
        }
        for method, runs in costs.items()
    }


def draw(axes, title, gaps, seconds):
    for method, curve in gaps.items():
        axes.plot([share * seconds for share in curve], list(curve.values()), STYLES[method], label=method)
    axes.set(title=title, xscale="log", xlabel="seconds")
    axes.set_yscale("symlog", linthresh=0.1)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.set_ylim(bottom=min(0, *(gap for curve in gaps.values() for gap in curve.values())))
    axes.grid(alpha=0.3)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--data", type=click.Path(exists=True, file_okay=False, path_type=Path), help="A folder of instances.")
@click.option("--suite", "suites", type=click.Choice(SUITES), multiple=True, default=list(SUITES))
@click.option("--method", "methods", type=click.Choice(STYLES), multiple=True, default=list(STYLES))
@click.option("--most", type=click.IntRange(1), default=5, help="Instances from each suite.")
@click.option("--plot", type=click.Path(dir_okay=False), default="bench.png")
def main(data, suites, methods, most, plot):
    if "CP-SAT" in methods and not find_spec("ortools"):
        print("CP-SAT is left out; to have it: pip install '.[bench]'")
        methods = [method for method in methods if method != "CP-SAT"]
    figure, known = Figure(figsize=(0.5 + 2.8 * len(suites), 3.4), layout="constrained"), references(data)
    print("Mean gap to the value in reference.csv, or else to the best of this run. CP-SAT has ten times the time.\n")
    print("| suite | instances | time |", " | ".join(methods), "|\n" + "| --- " * (3 + len(methods)) + "|")
    for name, axes in zip(suites, figure.subplots(1, len(suites), squeeze=False)[0], strict=True):
        (title, problems), seconds = instances(name, data, most), SUITES[name].seconds
        gaps = gaps_over_time(problems, methods, seconds, known)
        final = " | ".join(f"{curve[max(curve)]:.3f}%" for curve in gaps.values())
        print(f"| {title} | {len(problems)} | {seconds} s | {final} |", flush=True)
        draw(axes, title, gaps, seconds)
    figure.supylabel("mean gap")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(methods))
    figure.savefig(plot)
    print(f"\nGap against time is drawn in {plot}")


if __name__ == "__main__":
    main()
