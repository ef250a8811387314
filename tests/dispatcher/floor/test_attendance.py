import pytest

from dispatcher.floor.attendance import Attendance
from dispatcher.floor.refusal import Refused


def test_everybody_is_present_until_reported_absent_and_an_older_report_changes_nothing():
    attendance = Attendance(["w1", "w2"])
    assert [attendance.report("w1", absent=True, stamp=stamp) for stamp in (10, 11)] == [True, False]
    with pytest.raises(Refused, match="overtaken"):
        attendance.report("w1", absent=False, stamp=9)
    assert attendance.present() == ["w2"]
