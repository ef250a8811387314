"""A database that the last release wrote opens whole, folds to the state it had, and goes on from there."""

import copy

import pytest

import abc_dispatcher
from tests.released.pins import (
    FOLDER,
    PLANTS,
    differences,
    essentials,
    expected,
    json_lines,
    query,
    transcripts,
    unpack,
)
from tests.released.support import SAME_SOLVERS, carry_on, dispatcher, folded, state_differences, upgrade

FORCED = [plant for plant in PLANTS if expected(plant)["forced"]]


def for_each(plants):
    return pytest.mark.parametrize("plant", plants, ids=lambda plant: plant.name)


def rows_by_table(database):
    """Without the list of migrations, and without the snapshots, which only save time."""
    names = query(database, "SELECT name FROM sqlite_master WHERE name = tbl_name AND name NOT GLOB '*sqlite_*'")
    tables = {row["name"] for row in names} - {"snapshots"}
    return {table: sorted(query(database, f"SELECT * FROM {table}"), key=repr) for table in tables}


@pytest.mark.slow
@for_each(PLANTS)
@pytest.mark.parametrize("form", ["whole", "trimmed", "archive"])
def test_it_opens_and_keeps_every_row(plant, form, tmp_path):
    database = unpack(plant, form, tmp_path)
    before = rows_by_table(database)
    upgrade(database)
    assert before["events"]
    assert list(differences(before, rows_by_table(database))) == []
    assert query(database, "PRAGMA integrity_check") == [{"integrity_check": "ok"}]
    assert query(database, "PRAGMA foreign_key_check") == []


@pytest.mark.slow
@for_each(PLANTS)
@pytest.mark.parametrize("form", ["whole", "trimmed"])
@pytest.mark.parametrize("snapshot", ["kept", "deleted"])
def test_it_folds_to_the_state_it_had(plant, form, snapshot, tmp_path):
    database = unpack(plant, form, tmp_path)
    assert query(database, "SELECT cell FROM snapshots")
    assert bool(query(database, "SELECT cell FROM baselines")) == (form == "trimmed")
    if snapshot == "deleted":
        query(database, "DELETE FROM snapshots")
    pinned = expected(plant)
    assert list(state_differences(pinned["snapshot"], folded(database, pinned["cell"]))) == []


@pytest.mark.slow
@for_each(PLANTS)
@pytest.mark.parametrize("form", ["whole", "trimmed"])
def test_it_gives_the_next_releases(plant, form, tmp_path):
    database = unpack(plant, form, tmp_path)
    messages = carry_on(database, plant / "plant.toml", plant / "next.jsonl")
    assert list(differences(expected(plant)["next"], essentials(messages))) == []
    assert query(database, "SELECT fallback FROM decisions WHERE fallback IS NOT NULL") == []


@for_each(PLANTS)
def test_export_and_explain_tell_the_same_history(plant, tmp_path):
    database = unpack(plant, "whole", tmp_path)
    pinned = transcripts(plant)
    assert list(differences(pinned["export"], json_lines(dispatcher("export", database).stdout))) == []
    for release, explanation in pinned["explain"].items():
        printed = dispatcher("explain", database, release, "--json").stdout
        assert list(differences(explanation, json_lines(printed))) == []


@for_each(PLANTS)
@pytest.mark.parametrize("form", ["whole", "trimmed", "archive"])
def test_verify_passes_or_says_that_the_solvers_are_newer(plant, form, tmp_path, caplog):
    database = unpack(plant, form, tmp_path)
    decisions = len(query(database, "SELECT id FROM decisions"))
    result = dispatcher("verify", database)
    if SAME_SOLVERS:
        assert result.exit_code == 0, result.output
        assert f"all {decisions} decisions" in result.stdout
    else:
        assert result.exit_code in (0, 1)
        assert "solver version 1" in result.output + caplog.text or not decisions
        assert "cannot be repeated" not in result.output


@pytest.mark.slow
@for_each(PLANTS if SAME_SOLVERS else FORCED)
def test_a_replay_gives_the_same_messages(plant):
    """Newer solvers are held only to the logs that leave them no choice, and to what the floor acts on."""
    pinned = transcripts(plant)["replay"]
    messages = list(abc_dispatcher.replay(plant / "log.jsonl", plant / "plant.toml"))
    assert essentials(pinned)
    assert list(differences(essentials(pinned), essentials(messages))) == []
    if SAME_SOLVERS:
        assert list(differences(pinned, messages)) == []


def test_each_kind_of_cell_has_a_log_that_leaves_no_choice():
    kinds = {expected(plant)["snapshot"]["setup"]["cell"]["kind"] for plant in FORCED}
    assert kinds == {"priority", "conwip", "lot-streaming", "line-balance"}


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        (lambda state: state["orders"]["B"].update(steps=[]), True),
        (lambda state: state["orders"]["B"].pop("lots"), True),
        (lambda state: state["orders"]["C"].pop("held"), True),
        (lambda state: state["orders"]["B"].pop("held"), False),
        (lambda state: state["orders"]["B"].update(held=False), False),
        (lambda state: state["orders"].update(B=state["orders"].pop("B")), False),
        (lambda state: state["closed"].update(Z="finished"), False),
        (lambda state: state.pop("early"), False),
    ],
)
def test_a_state_may_only_gain_fields_and_drop_defaults(change, allowed):
    pinned = expected(FOLDER / "plants/one-cutter")["snapshot"]
    found = copy.deepcopy(pinned)
    change(found["state"])
    assert (list(state_differences(pinned, found)) == []) == allowed
