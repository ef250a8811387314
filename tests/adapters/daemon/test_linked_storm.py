"""A short fault storm over two daemons. `python -m benchmarks.storm --linked` runs a long one."""

import pytest

from tests.support.storm import defects
from tests.support.storm.linked_weather import LinkedStorm


def test_links_and_the_last_sheet_hold_through_a_storm(tmp_path, mosquitto):
    report = LinkedStorm(tmp_path, mosquitto, seed=1).run(10)
    assert len(report.faults) == 9
    assert report.followers > 1
    assert report.sheets > 1


@pytest.mark.parametrize(
    ("defect", "finding", "patience"),
    [(defects.never_retell, "every order to be released", 6), (defects.forget_transfers, "too early", 60)],
)
def test_the_linked_storm_finds_a_planted_defect(tmp_path, mosquitto, defect, finding, patience):
    with pytest.raises(AssertionError, match=finding):
        LinkedStorm(tmp_path, mosquitto, seed=2, defect=defect, patience=patience).run(10)
