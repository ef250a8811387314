from datetime import time, timedelta

import pytest

from adapters.files.reading.column import Column
from adapters.files.reading.conventions import conventions_of
from adapters.files.reading.durations import read_durations, read_rates
from adapters.files.reading.numbers import read_counts, read_money
from schemas.errors import InputError


def read(role, *cells, remark=None, beside=None, unit=None, decimal=None, separator=";", due=None):
    column = Column(role, (remark,) if remark else (), cells, beside and [beside], role)
    conventions = conventions_of([column], [Column("Due", (), [due])], separator, decimal, None)
    if role in ("quantity", "revenue"):
        return (read_counts if role == "quantity" else read_money)(column, conventions)
    return (read_rates if role == "penalty" else read_durations)(column, conventions, 60, unit)


def each(role, expected, *cells, **how):
    return [(role, [cell], how, expected) for cell in cells]


def under(role, cell, expected, *remarks, place="remark"):
    return [(role, [cell], {place: remark}, expected) for remark in remarks]


@pytest.mark.parametrize(
    ("role", "cells", "how", "expected"),
    [
        *each(
            "quantity", 1200, "1200 pcs", "1 200 szt.", "1'200", "1.200,000 ST", "1,200.00", "1200x", 1200.0, "100 dz"
        ),
        *each("quantity", 1000, "1.000", "1.000 Stk", decimal=","),
        *each("quantity", None, "-", "n/a"),
        *under("quantity", "2", 2000, "thousands", "Tsd. Stk", "1000 pcs", "000s"),
        ("quantity", ["1.000", "2,5"], {}, 1000),
        ("quantity", ["1.000", "1.000.000"], {}, 1000),
        ("quantity", ["5.000", "250.000"], {"separator": ",", "due": "2026-03-16"}, 5),
        ("quantity", ["2"], {"beside": "DZ"}, 24),
        *each("revenue", 1250.5, "1.250,50 €", "$1,250.50", "CHF 1'250.50", "1 250,5 zł", "1250,50 Kč", "1.2505E3"),
        *each("revenue", -1250, "(1,250.00)", "1.250,00-", "-$1250", "-1.250,- €"),
        *under("revenue", "1,1", 1100, "kEUR", "TEUR", "in thousands", "k€"),
        *under(
            "duration", "2", 120, "h", "hour", "hrs.", "Std", "in Stunden", "heures", "godz.", "decimal hours", "時間"
        ),
        *under("duration", "2", 2880, "d", "day", "Tage", "jours", "días"),
        *under("duration", "50", 30, "Ind.-Min.", "Industrieminuten"),
        *under("duration", "120000", 2, "ms"),
        *under("duration", "2", 2, "min", "planned", "est."),
        *under("duration", "2", 120, "H", "STD", "HUR", "Total Hours", place="beside"),
        *under("duration", "2", 120, "h", place="unit"),
        *under("duration", "1:30", 90, "hh:mm", "[h]:mm", "h", "Std:Min"),
        *under("duration", "1:30", 1.5, "mm:ss", "min"),
        *each(
            "duration", 90, "1,5 h", "1h 30min", "1 Std. 30 Min.", "1h30", "PT1H30M", "01:30:00", "1:30 h", remark="s"
        ),
        *each("duration", 90, time(1, 30), timedelta(hours=1.5), "0 days 01:30:00", "1 hour and 30 minutes"),
        *each("duration", 1560, "1 day, 2:00:00", "1.02:00:00", "26:00:00"),
        ("duration", ["2"], {"remark": "shifts", "unit": "h"}, 120),
        ("duration", ["1:30"], {"unit": "mm:ss"}, 1.5),
        ("duration", ["2"], {"remark": "h", "beside": "PCS"}, 120),
        ("setup", ["30"], {"remark": "min", "beside": "H"}, 30),
        ("setup", ["2"], {"beside": "h/100 pcs"}, 120),
        *under("time", "30", 2, "pcs/h", "Stk/Std", "pieces per hour", "szt./godz."),
        *under("time", "30", 0.3, "min/100 pcs", "min je 100 Stück", "per 100", "min/100"),
        *under("time", "30", 1.8, "h/1000", "Hours/1,000 Pieces"),
        *under("time", "30", 0.5, "s/pc", "sec per piece"),
        *under("time", "30", 2, "PH", "Pieces/Hour", place="beside"),
        *each("time", 2, "30 pcs/h", "2 min/pc"),
        *under("penalty", "60", 1, "EUR/h", "per hour", "/ h", "€ pro Stunde", "$ per hour late", "hourly"),
        *under("penalty", "1440", 1, "per day", "PLN/dzień"),
        *under("penalty", "60", 60, "EUR", "per min", "per time unit", "1-5"),
        *each("penalty", 1, "60 €/h", "$60/hr"),
        ("penalty", ["60"], {"remark": "per shift", "unit": "h"}, 1),
    ],
)
def test_what_an_amount_means(role, cells, how, expected):
    result = read(role, *cells, **how)
    assert (result.faults, result.values[0]) == ({}, pytest.approx(expected))


@pytest.mark.parametrize(
    ("role", "cells", "how", "message"),
    [
        *each("quantity", "--decimal comma", "1.000", "1,000", "1.000 pcs"),
        ("quantity", ["1.000", "250"], {"separator": ","}, "--decimal comma"),
        ("quantity", ["1.000"], {"separator": ",", "due": "16.03.2026"}, "--decimal comma"),
        ("quantity", ["1.000", "2,5", "2.5"], {}, "--decimal comma"),
        *each("quantity", "must be a number", "5-10", "3 x 1000", "1/2", "many", "1.2.3", "#N/A", True, "1e999", "5 h"),
        ("quantity", ["5"], {"beside": "Total Hours"}, "--column time_unit="),
        ("revenue", ["$5"], {"remark": "EUR"}, "the column is in EUR"),
        *under("revenue", "5", "for the whole order", "EUR/pc", "per hour"),
        *under("duration", "2", "--unit duration=h", "shifts", "working days", "AW", "months", "hh:mm", "h/shift"),
        ("duration", ["2"], {"beside": "Schicht"}, "the row's unit 'Schicht' is not understood"),
        ("duration", ["2"], {"remark": "min", "beside": "H"}, "the heading says min"),
        ("duration", ["1:30"], {}, "--unit duration=h:mm or --unit duration=mm:ss"),
        ("duration", ["1,500 h"], {}, "--decimal"),
        *each("duration", "must be a duration", "long", "2 shifts", "1:75", "5 €"),
        *under("duration", "2", "whole quantity", "min/pc", "pcs/h"),
        ("time", ["2"], {"beside": "Total Hours"}, "not for one piece"),
        ("time", ["0"], {"remark": "pcs/h"}, "more than zero"),
        *under("penalty", "2", "--unit penalty=h", "per shift", "%", "EUR/pc/day"),
    ],
)
def test_a_doubtful_amount_is_refused(role, cells, how, message):
    assert message in read(role, *cells, **how).faults[0]


def test_a_row_without_a_unit_among_rows_with_one_is_refused():
    column = Column("Time", (), [2, 30, 5, 0], ["H", "MIN", None, None], "duration")
    result = read_durations(column, conventions_of([], [], None), 60)
    assert (result.values, list(result.faults), result.unit) == ([120, 30, None, 0], [2], "h, min")


@pytest.mark.parametrize(
    ("role", "cell", "how", "note"),
    [
        ("quantity", "500 kg", {}, "'kg' is not converted"),
        ("quantity", "5", {"beside": "Karton"}, "'Karton' is not converted"),
        ("quantity", "1.000", {"decimal": "."}, "'1.000' is read as 1"),
        ("revenue", "5", {"remark": "ex works"}, "'ex works' in the heading is not understood"),
        ("penalty", "-", {}, "'-' is read as no value"),
    ],
)
def test_what_may_surprise_is_named(role, cell, how, note):
    [said] = read(role, cell, **how).notes
    assert note in said


@pytest.mark.parametrize("role", ["duration", "penalty"])
def test_an_unknown_unit_in_the_option_is_refused(role):
    with pytest.raises(InputError, match=f"--unit {role}: 'shift' is not a unit of time"):
        read(role, "2", unit="shift")
