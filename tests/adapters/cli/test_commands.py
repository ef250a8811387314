import json
import subprocess
import sys

import pytest

import abc_dispatcher
from adapters.files.plant_file import read_plant
from tests.support.processes import CUTTER, ROOT, dispatcher, json_lines, need

PROBLEM = ROOT / "examples/paper-orders.json"


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["solve", "--help"]])
def test_help_and_version_load_no_numba(arguments):
    done = dispatcher(*arguments, prefix=[sys.executable, "-X", "importtime"])
    assert "dispatcher" in done.stdout
    assert "click" in done.stderr
    assert "numba" not in done.stderr


def test_init_writes_a_valid_plant_file_and_never_overwrites(tmp_path):
    dispatcher("init", tmp_path / "new")
    assert "cutting" in read_plant(tmp_path / "new/plant.toml").plant.cells
    assert "already exists" in dispatcher("init", tmp_path / "new", code=2).stderr


def test_check_tries_the_broker_and_the_database_and_creates_nothing(site):
    assert dispatcher("check", "--config", site.config).stdout.count("ok ") == 3
    assert not site.database.exists()
    site.configure(store='path = "plant.toml/x.db"')
    assert "FAILED  database" in dispatcher("check", "--config", site.config, code=1).stdout
    site.configure()
    site.broker.stop()
    assert "cannot reach the broker" in dispatcher("check", "--config", site.config, code=1).stdout


def test_solve_prints_a_table_or_a_line_for_each_file(tmp_path):
    assert "profit 876.7" in dispatcher("solve", PROBLEM, "--rounds", 5).stdout
    other = tmp_path / "one.json"
    other.write_text(json.dumps({"kind": "priority", "orders": [{"order": "[red]x", "duration": 2, "due": 1}]}))
    lines = json_lines(dispatcher("solve", other, PROBLEM, "--json", "--method", "FCFS").stdout)
    assert [line["objective"] for line in lines] == [-1, 657.1]
    assert "[red]x" in dispatcher("solve", other).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "missing.json"], "missing.json: cannot be read"),
        (["solve", PROBLEM, "--method", "eed"], "did you mean 'edd'"),
        (["solve", PROBLEM, "--time-limit", "nan"], "not a finite number"),
        (["solve", ROOT / "LICENSE"], "LICENSE: not valid JSON"),
        (["verify", "missing.db"], "no such database"),
        (["export", ROOT / "LICENSE"], "cannot be read as a database"),
        (["run", "--config", ROOT / "LICENSE"], "not valid TOML"),
        (["replay", ROOT / "LICENSE", "--config", ROOT / "examples/paper.toml"], "LICENSE: line 1: not valid JSON"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(arguments, words):
    assert words in dispatcher(*arguments, code=2).stderr


def test_replay_leaves_an_existing_database_alone(tmp_path):
    (tmp_path / "plant.toml").write_text(CUTTER)
    (tmp_path / "old.db").write_text("precious")
    dispatcher("replay", "-", "--config", tmp_path / "plant.toml", "--db", tmp_path / "old.db", input="", code=2)
    assert (tmp_path / "old.db").read_text() == "precious"


@pytest.mark.slow
def test_the_python_api():
    assert abc_dispatcher.__all__ == ["InputError", "__version__", "replay", "solve"]
    first = abc_dispatcher.solve(PROBLEM, method="paper", time_limit=0.01, seed=4)
    assert abc_dispatcher.solve(PROBLEM, method="paper", seed=4, rounds=first["rounds"]) == first
    messages = list(abc_dispatcher.replay(ROOT / "examples/paper-orders.jsonl", ROOT / "examples/paper.toml"))
    assert sum(message["topic"] == "plant/cutting/release/jet-cutter" for message in messages) == 23
    with pytest.raises(abc_dispatcher.InputError, match=r"orders\[0\]\.duration: is required"):
        abc_dispatcher.solve({"kind": "priority", "orders": [{"order": "a", "due": 1}]})


def test_the_unit_passes_systemd_analyze():
    command = [need("systemd-analyze", "systemd"), "verify", ROOT / "systemd/dispatcher.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "dispatcher" in line]) == (0, [])
