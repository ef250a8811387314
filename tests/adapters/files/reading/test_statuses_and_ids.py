from datetime import date

import pytest

from adapters.files.reading.column import Column
from adapters.files.reading.ids import read_ids, read_lists
from adapters.files.reading.statuses import read_statuses

STATUSES = {
    "closed": "Cancelled|DONE|90 - Closed|Reported as finished|Cancelled by customer|Storniert|Terminée|Zakończone"
    "|完了|REL CNF TECO|REL  PRT DLV MACM|FREI RÜCK TABG|CRTD DLFL|TECO|Cancelled (duplicate)|C - Complete|to_close",
    "held": "On Hold|Gesperrt|REL LKD|Stopped|Released, on hold|Hold: no material",
    "open": "Released|confirmed|Not Started|Not completed|Partially delivered|REL PCNF PDLV"
    "|CRTD MANC|In Arbeit|En cours",
}


@pytest.mark.parametrize(("status", "meaning"), [(s, key) for key, text in STATUSES.items() for s in text.split("|")])
def test_the_statuses_of_business_systems(status, meaning):
    result = read_statuses(Column("Status", (), [status]))
    assert (result.values, result.notes) == ([meaning], [])


@pytest.mark.parametrize("status", ["Cutting done", "Material delivered", "Cancel requested", "C", 90, "Done: sawing"])
def test_an_unknown_status_is_open_and_named_until_the_user_says(status):
    column = Column("Status", (), [status, None])
    result = read_statuses(column)
    assert result.values == ["open", None]
    assert f"'{status}' is not known" in result.notes[0]
    assert read_statuses(column, closed=[str(status).upper()]).values == ["closed", None]
    assert read_statuses(column, opened=[str(status)]).notes == []


def test_the_users_words_go_first_among_sap_codes():
    column = Column("Status", (), ["REL CNF", "REL CNF TECO", "REL ZFIN"])
    assert read_statuses(column, closed=["ZFIN"], opened=["CNF"]).values == ["open", "closed", "closed"]


@pytest.mark.parametrize(
    ("heading", "meanings"),
    [("Closed", "closed open"), ("On hold?", "held open"), ("Active", "open closed"), ("Released", "open open")],
)
def test_yes_and_no_answer_the_heading(heading, meanings):
    assert read_statuses(Column(heading, (), [True, "no"])).values == meanings.split()


def test_ids_are_text_and_damaged_ones_are_refused():
    result = read_ids(
        Column("Order", (), [7, 7.0, 7.5, '="007"', "'007", "1.2E+15", 1.2e15, date(2026, 3, 1), "#REF!"])
    )
    assert result.values[:5] == ["7", "7", "7.5", "007", "007"]
    assert list(result.faults) == [5, 6, 7, 8]
    assert read_lists(Column("After", (), ["A; B,C", 7.0])).values == [["A", "B", "C"], ["7"]]
