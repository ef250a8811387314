"""A short fault storm. `python -m benchmarks.storm` runs a long one."""

import pytest

from tests.support.storm import defects
from tests.support.storm.weather import Storm


def test_every_promise_holds_through_a_storm(tmp_path, mosquitto):
    report = Storm(tmp_path, mosquitto, seed=1).run(30)
    assert len(report.faults) == 13
    assert report.archived > 0


@pytest.mark.parametrize(
    ("defect", "finding"),
    [
        (defects.lose_stock_events, "lost: .*stock.changed"),
        (defects.double_stock_events, "doubled: .*stock.changed"),
        (defects.misdirect_releases, "a job for every ready machine"),
        (defects.misrecord_seeds, r"decision \d+ "),
    ],
)
def test_the_storm_finds_a_planted_defect_and_says_how_to_repeat_it(tmp_path, mosquitto, defect, finding):
    patience = 8 if defect is defects.misdirect_releases else 60
    with pytest.raises(AssertionError, match=finding) as failure:
        Storm(tmp_path, mosquitto, seed=2, defect=defect, patience=patience).run(3)
    assert "Seed 2, after" in failure.value.__notes__[0]
    assert "squall 1: " in failure.value.__notes__[0]
