"""What repeats are known by outlives retention and an upgrade."""

import gzip
import time

import pytest

from adapters.files.plant_file import read_plant
from adapters.journal.intake import Incoming, Intake
from adapters.store.archive import archive_before, index_old_archives
from adapters.store.database import Store
from tests.support.processes import ROOT, query

PLANTS = ROOT / "tests/released/plants"
MESSAGES = "SELECT coalesce(raw_topic, topic), CAST(coalesce(raw_payload, payload) AS BLOB) FROM events"


def unpacked(story, name, target):
    target.write_bytes(gzip.decompress((PLANTS / story / f"{name}.db.gz").read_bytes()))
    return target


def journalled(store, story, messages, retained):
    (before,) = store.row("SELECT count(*) FROM events")
    with store.transaction():
        intake = Intake(store, read_plant(PLANTS / story / "plant.toml").plant)
        intake.admit(Incoming(topic, payload, time.time(), retained=retained) for topic, payload in messages)
    return store.row("SELECT count(*) FROM events")[0] - before


@pytest.mark.parametrize("archived", ["never", "before the upgrade", "after the upgrade"])
def test_no_retained_event_of_the_last_release_is_applied_again(tmp_path, archived):
    story = "one-cutter"
    database = unpacked(story, "whole", tmp_path / "main.db")
    messages = query(database, MESSAGES)
    if archived == "before the upgrade":
        unpacked(story, "trimmed", database)
        unpacked(story, "archive", tmp_path / "old-2026-01.db")
        (tmp_path / "old-2025-12.db").write_text("damaged, and passed over")
    with Store.create(database, durable=False) as store:
        index_old_archives(store, tmp_path / "old")
        if archived == "after the upgrade":
            assert archive_before(store, float("inf"), tmp_path / "old") > 0
        assert journalled(store, story, messages, retained=True) == 0
        assert journalled(store, story, messages, retained=False) > 0


def test_the_ids_that_the_last_release_archived_are_repeats_again(tmp_path):
    messages = query(unpacked("ready-only", "archive", tmp_path / "old-2026-01.db"), MESSAGES)
    assert messages
    with Store.create(unpacked("ready-only", "trimmed", tmp_path / "main.db"), durable=False) as store:
        index_old_archives(store, tmp_path / "old")
        assert journalled(store, "ready-only", messages, retained=False) == 0


def test_an_archived_id_is_still_a_repeat(tmp_path):
    database = unpacked("one-cutter", "whole", tmp_path / "main.db")
    ((cell,),) = query(database, "SELECT cell FROM progress")
    tick = [(f"plant/{cell}/event/clock.tick", b'{"id": "once"}')]
    with Store.create(database, durable=False) as store:
        assert journalled(store, "one-cutter", tick, retained=False) == 1
        with store.transaction():
            store.write("UPDATE progress SET seq = (SELECT max(seq) + 1 FROM journal)")
        archive_before(store, float("inf"), tmp_path / "old")
        assert store.rows("SELECT * FROM events") == []
        assert journalled(store, "one-cutter", tick, retained=False) == 0
