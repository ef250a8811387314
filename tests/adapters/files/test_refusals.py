"""Benchmark text in its usual variants, and refusals that name their cause. All data is made up."""

import io
import json
from datetime import UTC

import pytest

from adapters.files.logs import LogReader
from adapters.files.plant_file import read_plant
from adapters.files.problems import read_problem
from adapters.studies.fonts import families_for
from adapters.studies.plots import plot
from schemas.charts import Bar, Gantt
from schemas.errors import InputError

PAIRS = "2 3\n0 13 1 12 2 15\n2 14 0 11 1 16\n"
TIMES = "13 12 15\n14 11 16\n"
PLACES = "1 2 3\n3 1 2\n"
FLOW = "number of jobs, number of machines, initial seed :\n 3 2 77 20 18\nprocessing times :\n 5 3 4\n 2 6 1\n"
EVENT = {"topic": "plant/c/event/machine.ready", "payload": {"machine": "m"}}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.txt").write_text(text, encoding="utf-8")
        return tmp_path / "file.txt"

    return save


@pytest.mark.parametrize(
    "text",
    [
        PAIRS,
        f" +++++++\n\n instance ab1\n\n +++++++\n A 2x3 instance (Table 1, instance 5)\n{PAIRS} +++ EOF +++\n",
        f"ab1\n{PAIRS}",
        "2 3\n1 13 2 12 3 15 -1 -1\n3 14 1 11 2 16 -1 -1\n",
        "2 3\n0 13 1 12\n2 15\n2 14 0 11\n1 16\n",
        f"Nb of jobs, Nb of Machines, Time seed, Machine seed\n2 3 84 39 50 40\nTimes\n{TIMES}Machines\n{PLACES}",
        f"2 3\n{TIMES}{PLACES}",
    ],
)
def test_a_job_shop_reads_the_same_in_every_variant(saved, text):
    problem = read_problem(saved(text))
    routes = [
        [(problem.machines.index(machine), time) for step in part.route for machine, time in step.items()]
        for part in problem.parts.values()
    ]
    assert routes == [[(0, 13), (1, 12), (2, 15)], [(2, 14), (0, 11), (1, 16)]]


@pytest.mark.parametrize("text", [FLOW, "3 2 77 20 18\n5 3 4\n2 6 1", "3 2\n5 3 4\n2 6 1\n", "3 2\n5 2\n3 6\n4 1\n"])
def test_a_flow_shop_is_a_line_with_a_card_for_every_job(saved, text):
    problem = read_problem(saved(text))
    assert [part.times for part in problem.parts.values()] == [[5, 2], [3, 6], [4, 1]]
    assert problem.cards == 3


def test_what_is_also_a_flexible_job_shop_stays_one(saved):
    assert read_problem(saved("1 2\n1 1 2 3\n")).parts["J1"].route == [{"M2": 3}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLOW * 2, r"holds 2 instances \(at line 2, at line 7\)"),
        (PAIRS * 3, "holds 3 instances"),
        (f"instance a\n{PAIRS}instance b\n{PAIRS}", "a at line 2, b at line 6"),
        (FLOW.replace(" 6 1", ""), "need 6 numbers as a flow shop, or 12 as a job shop, but 4 follow"),
        (PAIRS.replace("2 14", "7 14"), "line 3: the machine of job 2, operation 1"),
        (PAIRS.replace(" 16", ""), "line 3: job 2 has 5 numbers"),
        ("2001 5\n", "has 2001 jobs; the limit is 2000"),
        ("1\n" + "1 " * 201, "has 201 workers; the limit is 200"),
        (json.dumps({"kind": "conwip", "machines": list(range(300))}), "has 300 machines; the limit is 200"),
        ('{"kind":\u00a0"conwip"}', "column 9 has a no-break space"),
        ('{"kind\u201d: "conwip"}', "straight quote"),
        ('{"kind": "c\u043enwip"}', "cyrillic small letter o"),
    ],
)
def test_a_problem_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_problem(saved(text))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('name =\u00a0"a"', "no-break space"),
        ("name = \u201ca\u201d", "straight quote"),
        ('name = "a\u201d', "straight quote"),
        ('name = "\u00e4\u201d', "straight quote"),
        ('na\u200bme = "a"', "zero width space .*invisible"),
        ('name \uff1d "a"', "type = instead"),
        ('name = "\u00e4" x # \u00a0', r"column \d+\)$"),
    ],
)
def test_a_stray_character_in_a_plant_file_is_named(saved, line, message):
    with pytest.raises(InputError, match=message):
        read_plant(saved(f"[plant]\n{line}\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps([EVENT]), "JSON array, but a log has one JSON object to a line"),
        (json.dumps([EVENT], indent=1), "JSON array, but a log has one JSON object to a line"),
        (json.dumps(EVENT, indent=1), "spread over several lines"),
        (json.dumps(EVENT) + "\n" + json.dumps(EVENT).replace(" ", "\u00a0"), "line 2: .*no-break space"),
    ],
)
def test_a_log_in_another_layout_is_told_so(text, message):
    with pytest.raises(InputError, match=message):
        list(LogReader(io.StringIO(text), UTC))


def test_a_character_that_the_usual_font_lacks_gets_another():
    # Matplotlib brings this script letter in its STIX fonts.
    families, missing = families_for("a\U0001d49c")
    assert len(families) == 2
    assert not missing


def test_a_character_that_no_font_has_is_warned_of_in_a_png_alone(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("adapters.studies.fonts._installed", list)
    chart = Gantt(["\u8ba2"], [Bar("\u8ba2", 0, 1, label="a", group="a")])
    plot([chart], "shop", tmp_path / "shop.svg")
    assert not caplog.text
    plot([chart], "shop", tmp_path / "shop.png")
    assert "no installed font has \u8ba2" in caplog.text
