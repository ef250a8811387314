import random
from datetime import UTC, date, datetime, time, timedelta

import pytest
from babel.dates import format_date

from adapters.files.reading.column import Column
from adapters.files.reading.conventions import conventions_of
from adapters.files.reading.dates import are_plain_numbers, read_moments
from schemas.errors import InputError

TODAY = date(2026, 3, 1)


def read(*cells, remarks=(), beside=None, order=None, zone=None, role="due", heading="Due"):
    column = Column(heading, remarks, cells, beside, role)
    return read_moments(column, conventions_of([], [column], ",", None, order, TODAY), zone)


def texts(*cells, **how):
    result = read(*cells, **how)
    assert result.faults == {}
    return [value and value.isoformat() for value in result.values]


def table(rows):
    return [(cell, expected) for expected, cells in rows.items() for cell in cells.split("|")]


@pytest.mark.parametrize(
    ("cell", "expected"),
    table(
        {
            "2026-04-03": "2026-04-03|2026/4/3|2026. 04. 03.|20260403|3.4.26|03.04.2026|Fri 03/04/2026|Fri, 4/3/2026"
            "|Fr 03.04.2026|03/04/2026 (Friday)|ven. 03/04/26|03-Apr-26|03APR2026|April 3rd, 2026|3rd of April 2026"
            "|2026-Apr-03|2026年4月3日(金)|46115|2026-W14-5|viernes, 3 de abril de 2026|3 kwietnia 2026 r.",
            "2026-03-03": "mar. 3 mars 2026|mar 3 mar 2026|3. Mrz 2026|3. März 26|03/03/2026",
            "2026-03-16": "KW 12/2026|2026-W12|CW12 2026|W12/26|12. KW 2026|2026 wk 12|16 03 2026|16032026",
            "2026-11-16": "16 listopada 2026|16. listopadu 2026",
            "2026-10-16": "16. listopada 2026.",
            "2026-04-13T14:30:00": "14:30 13/04/2026|2:30 PM 4/13/2026|13.04.2026 14.30|13.04.2026, 14:30 Uhr"
            "|13/04/2026 14h30|Mon Apr 13 14:30:00 2026|13-APR-26 02.30.00.000000 PM|20260413T1430|202604131430"
            "|20260413 143000|13APR2026:14:30:00|2026年4月13日 午後2時30分|April 13, 2026 at 2:30 p.m.|46125,6041667"
            "|2026-04-13 2.30pm|2026-04-13-14:30|13.04.2026 - 14:30|13 April 2026 1430"
            "|2026-04-13; 14h30m|13 Apr 26 1430|2026年4月13日 14.30",
            "2026-04-13T00:00:00": "12.04.2026 24:00:00|2026-04-12T24:00|13.4.2026 0:00"
            "|4/13/2026 12:00 AM|13 Apr 2026 12am",
            "2026-04-13T14:30:00+02:00": "13.04.2026 14:30 MESZ|2026-04-13 14:30 UTC+2|2026-04-13 14:30:00 +0200"
            "|2026-04-13 14:30 Europe/Warsaw|Mon Apr 13 14:30:00 CEST 2026|2026-04-13 14:30:00+02"
            "|Mon Apr 13 2026 14:30:00 GMT+0200 (Central European Summer Time)",
            "2026-04-13T14:30:00-05:00": "2026-04-13T14:30:00.000-0500|Mon, 13 Apr 2026 14:30:00 -0500",
            None: "-|N/A|n.a.|TBD|NULL|00.00.0000|0000-00-00 00:00:00|00000000|0|0001-01-01|0001-01-01T00:00:00"
            "|1/1/1900|1/0/1900|30.12.1899|1753-01-01 00:00:00.000|1970-01-01T00:00:00Z|  /  /",
        }
    ),
)
def test_a_date_that_speaks_for_itself(cell, expected):
    assert texts(cell) == [expected]


@pytest.mark.parametrize(
    "language", ["en_US", "en_GB", "de", "fr", "es", "it", "pt", "nl", "pl", "cs", "sv", "tr", "ja"]
)
def test_every_month_and_weekday_of_a_language(language):
    days = [date(2026, month, 13 + month) for month in range(1, 13)]
    for form in ("short", "medium", "long", "full"):
        assert read(*(format_date(day, form, language) for day in days)).values == days


def test_a_column_is_read_rightly_or_not_at_all():
    chance = random.Random(1)
    forms = [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d/%m/%y",
        "%m-%d-%y",
        "%y-%m-%d",
        "%y.%m.%d",
        "%a %d/%m/%y",
        "%d.%m.%y",
        "%y%m%d",
    ]
    read_whole = 0
    for _ in range(300):
        days = [TODAY + timedelta(chance.randrange(200)) for _ in range(chance.randint(3, 8))]
        form = chance.choice(forms)
        values = read(*(day.strftime(form) for day in days)).values
        assert all(value in (day, None) for value, day in zip(values, days, strict=True)), (form, days)
        read_whole += values == days
    assert read_whole > 150


@pytest.mark.parametrize(
    ("cells", "how"),
    [
        (["14:30 03/04/2026", "14:30 13/04/2026"], {}),
        (["04/03/2026 14:30", "Mon 04/06/2026"], {}),
        (["03/04/2026 14:30"], {"order": "dmy"}),
        (["26-04-03 14:30"], {"order": "ymd"}),
        (["03/04/2026 14:30"], {"remarks": ("JJ/MM/AAAA",)}),
        (["04/03/2026 14:30"], {"remarks": ("mm/dd/yyyy hh:mm",)}),
        (["26.04.03 14:30"], {"remarks": ("JJ.MM.TT",)}),
        *(
            (["2026-04-03"], {"beside": [clock]})
            for clock in ("14:30", "2:30 PM", "14.30", "143000", 1430, time(14, 30), 14.5 / 24, timedelta(hours=14.5))
        ),
        (["2026-04-03 00:00:00"], {"beside": ["14:30:00"]}),
    ],
)
def test_a_date_that_the_file_or_an_option_settles(cells, how):
    assert texts(*cells, **how)[0] == "2026-04-03T14:30:00"


@pytest.mark.parametrize(
    ("cells", "how", "message"),
    [
        (["03/04/2026"], {}, "--date-order dmy or --date-order mdy"),
        (["14:30 03/04/2026"], {}, "--date-order dmy or"),
        (["16/03/2026", "03/14/2026"], {}, "day first or month first"),
        (["26-03-16", "26-03-04"], {}, "could be 2026-03-16 or 2016-03-26; say which with --date-order ymd"),
        (["26/03/25", "26/03/27"], {}, "--date-order ymd"),
        (["16/03/2026"], {"order": "mdy"}, "no month 16; check --date-order"),
        (["Fri 03/04/2026"], {"order": "mdy"}, "which is a Wednesday; check --date-order"),
        (["31.02.2026"], {}, "not a day of the calendar"),
        (["10080"], {}, "would be in 1927"),
        (["1926-03-16"], {}, "in the year 1926"),
        (["KW 12"], {}, "has no year"),
        (["2026-03-16 09:30"], {"remarks": ("CST",)}, "--unit due=America/Chicago"),
        (["2026-03-16 09:30"], {"heading": "Due (EST)"}, "the zone 'EST'"),
        (["2026-03-16 09:30"], {"beside": ["14:30"]}, "a time of its own"),
        (["2026-03-16"], {"beside": ["early"]}, "time of day"),
        (["2026-03-16"], {"beside": [52200]}, "time of day"),
        *(
            ([cell], {}, "must be a date")
            for cell in ("ASAP", "16 March", "March 2026", 12, True, "2026-03-16 24:01", "2026-03-16 10:00 CST", "#N/A")
        ),
        (["2026-03-16 08:00-10:00 or later"], {}, "must be a date"),
    ],
)
def test_a_doubtful_date_is_refused(cells, how, message):
    assert message in read(*cells, **how).faults[0]


@pytest.mark.parametrize(
    ("how", "hour"),
    [
        ({"remarks": ("UTC",)}, 9),
        ({"remarks": ("GMT+1",)}, 8),
        ({"remarks": ("CET",)}, 7),
        ({"remarks": ("London time",)}, 8),
        ({"remarks": ("America/New_York",)}, 13),
        ({"remarks": ("CST",), "zone": "America/Chicago"}, 14),
    ],
)
def test_a_columns_zone_is_for_times_that_name_none(how, hour):
    values = read("2026-07-01 09:30", "2026-07-01T09:30Z", **how).values
    assert [value.astimezone(UTC).hour for value in values] == [hour, 9]


def test_an_unknown_zone_in_the_option_is_refused():
    with pytest.raises(InputError, match="--unit due: 'Mars' is not a time zone"):
        read("2026-07-01", zone="Mars")


@pytest.mark.parametrize(
    ("cell", "how", "note"),
    [
        ("2006-03-16", {}, "in the year 2006, is many years ago"),
        ("31.12.99", {}, "in the year 2099, is many years ahead"),
        ("31.12.9999", {}, "never comes"),
        ("31.12.9999", {"role": "earliest_start"}, "read as no date"),
        ("N/A", {}, "'N/A' is read as no date (1 row)"),
        ("12/2026", {"remarks": ("KW",)}, "its Monday"),
        (46115, {}, "day numbers"),
        ("2026-03-16", {"remarks": ("ex works",)}, "'ex works' in the heading is not understood"),
    ],
)
def test_what_may_surprise_is_named(cell, how, note):
    [said] = read(cell, **how).notes
    assert note in said


def test_a_workbook_keeps_a_bare_date_as_its_midnight():
    cells = [datetime.fromisoformat(text) for text in ("2026-04-03", "2026-04-03 14:30")]
    assert texts(*cells) == ["2026-04-03", "2026-04-03T14:30:00"]
    assert texts(*cells, remarks=("UTC",))[0] == "2026-04-03T00:00:00+00:00"


@pytest.mark.parametrize(
    ("cells", "plain"),
    [([4, "5,5", None, "-3", "100000"], True), (["16.03.2026"], False), (["20260316"], False), ([4, TODAY], False)],
)
def test_due_dates_may_be_plain_numbers(cells, plain):
    assert are_plain_numbers(Column("Due", (), cells)) is plain
