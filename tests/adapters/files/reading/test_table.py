"""Headers, roles and furniture. The exports are made up, in the style of the systems that they are named for."""

import re
from dataclasses import replace

import pytest

from adapters.files.reading.table import NoHeader, find_tables
from adapters.files.reading.vocabulary import ROLES
from adapters.files.sheets import Grid, grids_of

ORDERS = "Order,Part,Quantity,Due\nWO-1,top,5,2026-03-16\nWO-2,bottom,7,2026-03-17\n"


def table(text, roles=ROLES, **chosen):
    (found,) = find_tables(grids_of(text.encode()), roles, chosen)
    return found


def roles_of(found):
    by_index = {heading.index: role for role, heading in found.columns.items()}
    return " ".join(by_index.get(heading.index, "-") for heading in found.headings)


def ids(found):
    return [row.cells[found.columns["order"].index] for row in found.rows]


EXPORTS = {
    "SAP orders": (
        "Order;Material Number;Material description;Order quantity (GMEIN);Unit of measure (=GMEIN);"
        "Delivered quantity (GMEIN);Basic start date;Basic finish date;System Status",
        "1000017;top;Top;1.200;PC;0;02.03.2026;16.03.2026;REL PRC",
        "order part - quantity quantity_unit - - due status",
    ),
    "SAP operations": (
        "Order;Operation/Activity;Work center;Operation short text;Operation quantity (MEINH);"
        "Setup;Unit;Machine time;Unit",
        "1000017;0010;LASER;Cut;5;10;MIN;0,5;H",
        "order sequence work_centre step_name quantity setup setup_unit time time_unit",
    ),
    "SAP sales orders": ("Sales Order;Item;Material;Order Qty", "4711;10;top;5", "order line part quantity"),
    "Odoo": (
        "ID,Reference,Product,Quantity To Produce,Scheduled Date,Deadline,State,Work Orders/Work Center,"
        "Work Orders/Expected Duration",
        "1,WH/MO/00001,top,5,2026-03-02,2026-03-16,Confirmed,Laser,60",
        "- order part quantity - due status work_centre total_time",
    ),
    "ERPNext": (
        "ID,Item To Manufacture,Qty To Manufacture,Manufactured Qty,Planned End Date,Expected Delivery Date,"
        "Sales Order,"
        "ID (Operations),Operation (Operations),Workstation (Operations),Time (Operations),Status (Operations)",
        "MFG-WO-1,top,5,0,2026-03-10,2026-03-16,SO-1,x1,Cut,Laser,60,Pending",
        "order part quantity - - due - - step_name work_centre total_time step_status",
    ),
    "Business Central": (
        "No.,Description,Source No.,Routing No.,Quantity,Starting Date-Time,Ending Date-Time,Due Date,Status",
        "101001,Top,top,R1,5,2026-03-02,2026-03-09,2026-03-16,Released",
        "order - part - quantity - - due status",
    ),
    "Epicor": (
        "JobHead_JobNum,JobHead_PartNum,JobHead_ProdQty,JobHead_ReqDueDate,JobOper_OprSeq,JobOper_OpCode,"
        "ResourceGrpID,EstSetHours,EstProdHours",
        "2031,top,5,3/16/2026,10,CUT,LASER,0.5,2",
        "order part quantity due sequence step_name work_centre setup total_time",
    ),
    "JobBOSS": (
        "Job,Part_Number,Make_Quantity,Promised_Date,Sequence,WC_Vendor,Est_Setup_Hrs,Est_Run_Hrs,Act_Run_Hrs",
        "2031,top,5,3/16/2026,1,LASER,0.5,2,0",
        "order part quantity due sequence work_centre setup total_time -",
    ),
    "MRPeasy": (
        "Number,Group name,Part No.,Part description,Quantity,Status,Parts status,Due date,Start,Finish",
        "MO-1,Lids,top,Top,5 pcs,Scheduled,Received,16/03/2026,02/03/2026,09/03/2026",
        "order - part - quantity status - due - -",
    ),
    "German": (
        "Auftrags-Nr.;Artikelnummer;Menge;ME;Liefertermin;AG;Arbeitsplatz;Rüstzeit Std;Stückzeit in min",
        "FA-1;top;5;Stk;16.03.2026;10;Laser;1;2",
        "order part quantity quantity_unit due sequence work_centre setup time",
    ),
    "Polish": (
        "Nr zlecenia;Indeks;Ilość;J.m.;Termin",
        "ZP/1;top;5;szt;2026-03-16",
        "order part quantity quantity_unit due",
    ),
    "French": ("N° OF;Code article;Qté;Date de livraison", "OF1;top;5;16/03/2026", "order part quantity due"),
    "Spanish": ("Nº de orden;Artículo;Cantidad;Fecha de entrega", "1;top;5;16/03/2026", "order part quantity due"),
    "Italian": ("Commessa;Codice articolo;Q.tà;Data consegna", "C1;top;5;16/03/2026", "order part quantity due"),
    "Dutch": ("Ordernummer;Artikel;Aantal;Leverdatum", "P1;top;5;16-03-2026", "order part quantity due"),
    "two languages": ("Auftrag / Order;Menge / Quantity", "A;5", "order quantity"),
    "delivered": ("Order,Quantity (delivered),Ordered", "A,100,500", "order - quantity"),
    "ordered": ("Order,Quantity (delivered),Quantity (ordered)", "A,100,500", "order - quantity"),
    "row counter": ("ID,Work Order,Duration", "1,WO-501,2", "- order duration"),
    "weight": ("Job,Duration,Weight", "A,4,1", "order duration penalty"),
    "mass": ("Job,Duration,Weight (kg)", "A,4,1", "order duration -"),
    "mass in the cells": ("Job,Duration,Weight", "A,4,1 kg", "order duration -"),
    "mass with a unit column": ("Job,Duration,Weight,Unit", "A,4,1,kg", "order duration - -"),
    "time unit": ("Order,Duration,Unit", "A,2,H", "order duration time_unit"),
    "time of day": ("Order,Duration,Due date,Time", "A,2,2026-03-16,14:30", "order duration due due_time"),
    "due time alone": ("Order,Duration,Due time", "A,2,2026-03-16 14:30", "order duration due"),
    "hours": ("Job #,Est. hours,Need by", "A,2,2026-03-16", "order duration due"),
    "raw material": ("Order,Duration,Material", "A,2,steel", "order duration material"),
    "production line": ("Order,Line,Duration", "A,North,2", "order - duration"),
    "words with two senses": (
        "Order,Part,Ordered,Pcs,Units,State,Release,Delivery,Due,Entered,Time",
        "A,top,2026-01-05,5,ea,TX,2,80001234,2026-03-16,2026-01-05,08:15",
        "order part - quantity quantity_unit - - - due - -",
    ),
    "Odoo for import": ("ID,Reference,Quantity", "__export__.mrp_production_7_ab,WH/MO/7,5", "- order quantity"),
    "a rate": ("Order,Machine,Pcs/hr", "A,M1,20", "order work_centre time"),
}


@pytest.mark.parametrize(("header", "row", "expected"), EXPORTS.values(), ids=EXPORTS)
def test_each_column_gets_its_role_or_is_named(header, row, expected):
    found = table(f"{header}\n{row}\n")
    assert (roles_of(found), found.faults, len(found.rows)) == (expected, [], 1)
    assert len(found.unused) == expected.split().count("-")


@pytest.mark.parametrize(
    ("heading", "remarks"),
    [
        ("Duration (h)*", ("h",)),
        ("duration_min", ("min",)),
        ("Duration in hours", ("hours",)),
        ("DurationHours", ("Hours",)),
        ("Dauer [Std]", ("Std",)),
        ("Duration (fortnights)", ("fortnights",)),
        ("Duration (planned) (h)", ("h",)),
        ("Cycle time (s/pc)", ("s",)),
        ("Run min per piece", ("min",)),
        ("Penalty / h", ("per h",)),
        ("Penalty EUR/day", ("EUR/day",)),
        ("Penalty per day late", ("per day",)),
        ("Due UTC", ("UTC",)),
    ],
)
def test_units_are_handed_on(heading, remarks):
    assert list(table(f"Order,{heading}\nA,2\n").columns.values())[1].remarks == remarks


@pytest.mark.parametrize(
    ("text", "fault", "chosen", "expected"),
    [
        ("Order No,Job No,Qty\nS1,J1,5", "--column 'order=Job No'", {"order": "job no"}, "- order quantity"),
        ("ID,Job,Qty\nW7,Bracket,5", "could each be the order", {"order": "ID"}, "order - quantity"),
        ("Order,Qty,Qty\nA,1,5", "--column 'quantity=#3'", {"quantity": "#3"}, "order - quantity"),
        ("Order,Work order,Qty\n1,W7,5\n2,W9,5", "could each be the order", {"order": "Order"}, "order - quantity"),
        ("Order,Qty (left)\nA,5", "'left' .* not understood", {"quantity": "Qty (left)"}, "order quantity"),
        ("Order,Ship date,Need by\nA,2026-03-16,2026-03-18", "could each be the due date", {"due": ""}, "order - -"),
    ],
)
def test_what_is_ambiguous_is_refused_until_it_is_chosen(text, fault, chosen, expected):
    assert re.search(fault, *table(text).faults)
    settled = table(text, **chosen)
    assert (roles_of(settled), settled.faults) == (expected, [])


def test_unused_columns_say_what_they_look_like():
    found = table("Order,Part,Wanted,Batch qty,Lead hrs,Quantiy,Order\nA,top,2026-03-16,5,2,5,A\n")
    assert [why for _, why in found.unused][:4] == [
        "it looks like dates; if it is the due date, add --column due=Wanted",
        "it looks like quantities; if it is the quantity, add --column 'quantity=Batch qty'",
        "it looks like times; if it is the duration, add --column 'duration=Lead hrs'",
        "it looks like quantities; if it is the quantity, add --column quantity=Quantiy",
    ]
    assert "'Wanted', 'Batch qty'" in found.missing("quantity")
    assert "only counts the rows" in table("ID,Duration\n1,5\n2,5\n").notes[0]
    with pytest.raises(NoHeader, match=r"'Tilaus', 'Kesto'.*--column order="):
        table("Tilaus,Kesto\nA,5\n")


@pytest.mark.parametrize(
    "header",
    [
        "Open orders\nStatus:,Released,Part:,all\n\nOrder,Part,Quantity,Duration (h),Due",
        "Work,Part,Order,Duration,Due\nOrder,No.,Qty,(h),Date",
        "Order,Part,Quantity,Processing,Due\n,,,time [h],date",
        "Order,Part,Quantity,Duration,Due\n,,pcs,h,",
        "Order,Part,Quantity,Duration,Due\n-----,----,----,----,---\n[-],[-],[pcs],[h],[date]",
        "General,,Planning,,\nOrder,Part,Quantity,Duration (h),Due",
    ],
)
def test_titles_second_lines_and_units(header):
    found = table(f"{header}\nA,top,5,2,2026-03-16\n")
    assert (roles_of(found), ids(found)) == ("order part quantity duration due", ["A"])
    assert found.columns["duration"].remarks == ("h",)


def test_a_merged_heading_spans_its_second_line():
    found = table("Order,Quantity,,Due\n,Delivered,Ordered,\nA,100,500,2026-03-16\n")
    assert (roles_of(found), ids(found)) == ("order - quantity due", ["A"])


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("-----,----,====,", "a ruler line"),
        ("ORDER,PART,QUANTITY,DUE", "a repeated header"),
        (",,12,", "a total"),
        ("Total (2 orders),,12,", "a total"),
        ("Summe,,99,", "a total"),
        (",Grand total:,12,", "a total"),
        ("Total,2,12,", "a total"),
        ("Laser Total,,12,", "a total"),
        (",top Total,12,", "a total"),
        ("*,,12,", "a total"),
        ("2,,12,", "a total"),
        ("2 orders,,12,", "a total"),
        ("Count,2", "a footer"),
        ("2026-03-01 08:15", "a footer"),
        (",,,see the planning board", "a remark"),
        ("Printed 2026-03-01 page 1 of 1", "a footer"),
        ("Printed by,JS,2026-03-01,Page 1", "a footer"),
        ("\f,,,Seite 2", "a footer"),
        ("2 records", "a footer"),
        ("Week 10 list 2", "the title of a page"),
        ("Confirmed (2),,12,", "the heading of a group"),
        ("Call Ann before you start", "a remark"),
        ("Customer: Acme", "a remark"),
        ("# WO-9,top,5,2026-03-16", "a remark"),
    ],
)
def test_furniture_is_passed_over_and_named(line, why):
    found = table(f"Week 10 list 1\n{ORDERS}{line}\nWO-3,top,1,2026-03-18\n")
    assert (ids(found), found.faults) == (["WO-1", "WO-2", "WO-3"], [])
    assert [(each.row, each.why) for each in found.passed_over] == [(1, "above the header"), (5, why)]


@pytest.mark.parametrize(
    "line",
    [
        "WO-3",
        "WO 3,,,",
        ",top,12,",
        ",,3,",
        ",,,2026-03-16",
        "Total,top,12,2026-03-16",
        "Total,top,12,",
        "TOTAL-1,,12,",
        "WO-3,Total,12,",
        "Printed labels,top,5,",
        "Page 1,top,5,2026-03-16",
        "Page 1,top,,2026-03-16",
        "Report 7,top,,2026-03-16",
        "Rush: WO-3,top,,2026-03-16",
        "#3,top,5,",
        "WO-3,top,five,soon",
    ],
)
def test_what_could_be_an_order_stays(line):
    found = table(f"{ORDERS}{line}\n")
    assert ([row.number for row in found.rows], found.passed_over) == ([2, 3, 4], [])


def test_subtotals_and_the_total_in_any_notation():
    found = table("Order;Duration\nA;1.000,5\nB;2\n;1.002,5\nC;3\nD;4\n;7\n;1.009,5\n")
    assert ids(found) == list("ABCD")


def test_a_total_above_the_orders():
    assert ids(table("Order,Duration\n,5\nA,2\nB,3\n")) == ["A", "B"]
    assert ids(table("Order,Duration\n,4\nA,2\nB,3\n")) == [None, "A", "B"]


def test_a_numbered_order_that_happens_to_equal_the_sum_stays():
    assert ids(table("Order,Duration\n0,2\n1,3\n2,5\n")) == ["0", "1", "2"]


@pytest.mark.parametrize("line", ["Number of orders;2", "Seite;1", "Gedruckt am;01.03.2026", "Records selected:;2"])
def test_a_footer_with_a_number_under_the_duration(line):
    assert ids(table(f"Order;Duration\nA;2\nB;3\n{line}\n")) == ["A", "B"]


def test_an_order_that_begins_like_a_total_stays():
    assert ids(table("Order,Duration\nW1,2\nW2,3\nSum pump,4\n")) == ["W1", "W2", "Sum pump"]


def test_a_block_may_have_a_title_and_numbers_among_its_headings():
    assert ids(table("Order,Duration,2026\nA,2,1\n\nLaser\nORDER,DURATION,2026\nB,3,1\n")) == ["A", "B"]


def test_a_block_that_renames_a_column_is_refused():
    assert "'Wanted'" in table(f"{ORDERS}Order,Part,Quantity,Wanted\nWO-3,top,1,2026-03-18\n").faults[0]


def test_remarks_are_quoted():
    assert "'Acme (1)'" in table(f"{ORDERS}Acme (1),,4,\nWO-3,top,4,2026-03-16\n").notes[0]


def test_a_second_block_may_have_its_columns_in_another_order():
    found = table(f"{ORDERS}\nDue date,Qty,Job,Note,Part\n2026-03-18,9,WO-3,x,top\n\nMachine,Hours\nLaser,12\n")
    assert [list(row.cells) for row in found.rows][2:] == [["WO-3", "top", "9", "2026-03-18"]]
    assert (found.faults, found.passed_over[-1].why) == ([], "in another table, which begins in row 8")


@pytest.mark.parametrize(
    ("header", "fault"),
    [
        ("Order,Duration (min)", "another unit"),
        ("Order,Duration (h),Due", "the first lacks"),
    ],
)
def test_a_second_block_that_means_something_else_is_refused(header, fault):
    found = table(f"Order,Duration (h)\nA,1\n{header}\nB,2\n")
    assert ids(found) == ["A", "B"]
    assert fault in found.faults[0]


def test_hidden_rows_and_columns_and_other_sheets():
    rows = [["Order", "Qty", "Qty"], ["A", 1, 5], ["B", 2, 7, "late"], [None, None, 5]]
    sheet = Grid(rows, name="Orders", hidden_rows=frozenset({2}), hidden_columns=frozenset({1}))
    (found,) = find_tables([replace(sheet, name="Notes", rows=[["Hello"]]), sheet], ROLES, {})
    assert (roles_of(found), ids(found), found.faults) == ("order - quantity -", ["A"], [])
    assert [(each.row, each.hidden) for each in found.passed_over] == [(3, True), (4, False)]
    assert ids(find_tables([sheet], ROLES, {}, read_hidden=True)[0]) == ["A", "B"]


def test_a_row_longer_than_the_header_is_refused():
    assert "row 2: it has more cells than the header" in table("Order,Duration\nA,1,5\n").faults[0]
