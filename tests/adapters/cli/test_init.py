"""`dispatcher init --from` writes a plant file by which the same export is then read."""

import json
import shlex
import tomllib
from pathlib import Path

import click
import openpyxl
import pytest
from click.testing import CliRunner

from adapters.cli import cli
from schemas.errors import InputError
from tests.support.processes import ROOT, dispatcher, json_lines, unused_port

EXAMPLE = ROOT / "examples/made-up-order-book.csv"
OPERATIONS = "Order,Op,Work centre,Duration (min),Due\n"
ORDERS = "Order,Part,Quantity,Due\nA,pin,10,2099-03-04\nB,nut,5,2099-03-05\n"
ROUTINGS = "Part,Op,Work centre,Time per piece (min)\npin,10,saw,2\npin,20,lathe,3\nnut,10,saw,1\nold,10,mill,1\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(cli, arguments, catch_exceptions=False, standalone_mode=False).stdout


def plant_and_orders(folder=".", export="orders.csv"):
    """The orders are what an import with no options would send."""
    config = f"{folder}/plant.toml"
    lines = run("import-orders", export, "--config", config, "--dry-run").splitlines()
    return tomllib.loads(Path(config).read_text()), [json.loads(line)["payload"] for line in lines]


def init(export, *options):
    Path("orders.csv").write_text(export)
    run("init", "--from", "orders.csv", *options)
    plant, orders = plant_and_orders()
    [cell] = plant["cells"].values()
    return cell, orders, plant


def test_each_command_names_the_next_and_the_example_passes_them_all():
    said = dispatcher("init", "--from", EXAMPLE, "my plant").stdout.splitlines()
    config = Path("my plant/plant.toml")
    next_step = ["dispatcher", "plan", str(EXAMPLE), "--config", str(config), "--start", "2026-03-02"]
    assert shlex.split(said[-1].partition(": ")[2]) == next_step
    assert "CHECK THIS FIRST: these shifts are assumed" in config.read_text()
    config.write_text(f"{config.read_text()}embedded_port = {unused_port()}\n")

    checked = dispatcher("check", "--config", config)
    assert checked.stderr.endswith("dispatcher run --config 'my plant/plant.toml'\n")
    assert all(line.startswith("ok") for line in checked.stdout.splitlines())
    imported = dispatcher("import-orders", EXAMPLE, "--dry-run", "--config", config)
    assert imported.stderr.endswith(f"import-orders {shlex.quote(str(EXAMPLE))} --config 'my plant/plant.toml'\n")
    orders = [line["payload"] for line in json_lines(imported.stdout)]
    assert len(orders) == 60
    assert all(order["info"]["Customer"] for order in orders)


def test_orders_of_one_job_make_a_priority_cell_in_their_unit_and_zone():
    options = ("--timezone", "Europe/Warsaw", "--shifts", "mon-sat 06:00-22:00", "--machines", "machine=2")
    _, [order], plant = init("Order,Duration (h),Due\nA,1.5,2099-01-05\n", *options, "--cell", "Hall 2")
    assert plant["cells"] == {"Hall 2": {"kind": "priority", "machines": ["machine-1", "machine-2"]}}
    assert (plant["plant"]["time_unit"], plant["plant"]["calendar"]["shifts"]) == ("h", ["mon-sat 06:00-22:00"])
    assert (order["duration"], order["due"]) == (1.5, "2099-01-05T22:59:00Z")


@pytest.mark.parametrize("heading", ["Machine", "Cell"])
def test_orders_stay_where_the_export_puts_them(heading):
    cell, orders, _ = init(f"Order,Duration (min),{heading}\nA,5,shop\nB,6,mill\n")
    assert (cell["machines"], cell["lead_time"]) == (["shop", "mill"], "14 d")
    assert [order["machines"] for order in orders] == [["shop"], ["mill"]]


@pytest.mark.parametrize("second", [["r.csv"], ["--from", "r.csv"], ["--routings", "r.csv"]])
def test_routings_in_a_second_file_are_remembered(second):
    Path("r.csv").write_text(ROUTINGS)
    cell, orders, _ = init(ORDERS, *second)
    assert (cell["kind"], cell["machines"]) == ("shop", ["saw", "lathe", "mill"])
    assert orders[0]["steps"] == [{"on": "saw", "time": 2}, {"on": "lathe", "time": 3}]


def test_a_workbook_with_two_sheets():
    book = openpyxl.Workbook()
    for sheet, text in ((book.active, ORDERS), (book.create_sheet("Routings"), ROUTINGS)):
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save("orders.xlsx")
    assert run("init", "--from", "orders.xlsx").endswith("dispatcher plan orders.xlsx\n")
    _, orders = plant_and_orders(export="orders.xlsx")
    assert [len(order["steps"]) for order in orders] == [2, 1]


def test_a_work_centre_and_a_crew_become_several_and_a_firm_is_no_machine():
    export = (
        "Order,Op,Work centre,Duration (min),Crew,Subcontractor\n"
        "A,10,Weld,5,Weld,\nA,20,Zinc,600,,Galva A/S\nA,30,Pack,5,packer,\n"
    )
    cell, [order], _ = init(export, "--machines", "Weld=2", "--workers", "weld=3")
    assert cell["machines"] == ["Weld (2)-1", "Weld (2)-2", "Pack"]
    assert cell["workers"] == ["Weld-1", "Weld-2", "Weld-3", "packer"]
    assert cell["groups"] == {"Weld (2)": cell["machines"][:2], "Weld": cell["workers"][:3]}
    assert order["steps"][:2] == [{"on": "Weld (2)", "time": 5, "by": "Weld"}, {"outside": "Galva A-S", "wait": 600}]


@pytest.mark.parametrize(("options", "on"), [((), "M1"), (("--column", "work_centre=Machine group"), "mills")])
def test_groups_are_those_that_the_export_shows(options, on):
    rows = "A,10,M1,mills,5\nA,20,saw,saw,5\nB,10,M2,mills,5\n"
    cell, orders, _ = init(f"Order,Op,Machine,Machine group,Duration (min)\n{rows}", *options)
    assert (sorted(cell["machines"]), cell["groups"]) == (["M1", "M2", "saw"], {"mills": ["M1", "M2"]})
    assert orders[0]["steps"][0]["on"] == on


def test_odd_names_stay_text_and_stay_apart():
    names = {
        "Saw/1": "Saw-1 (2)",
        "Saw-1": "Saw-1",
        "SAW-1": "Saw-1",
        "Press #2": "Press No.2",
        "$cut+bend": "Scut&bend",
        'a"]\n[mqtt]\\': 'a"] [mqtt]\\',
        "Fräse 5.1 旋盤": "Fräse 5.1 旋盤",
        "bell\x1b[0m": "bell [0m",
    }
    quoted = [name.replace('"', '""') for name in names]
    cell, [order], _ = init(OPERATIONS + "".join(f'A,{op},"{name}",5,\n' for op, name in enumerate(quoted, 1)))
    assert [step["on"] for step in order["steps"]] == list(names.values())
    assert cell["machines"] == list(dict.fromkeys(names.values()))


def test_reading_options_are_kept_in_the_profile():
    export = "Ref,Op,Work centre,Duration,Due,Plant\nA,1,X,2,03/04/2099,1\nA,2,QA,1,,1\nB,1,far,2,03/04/2099,2\n"
    options = "--column order=Ref --unit duration=h --date-order mdy --where Plant=1 --timezone UTC"
    cell, [order], _ = init(export, *options.split(), "--work-centre", "X=mill", "--work-centre", "QA=")
    assert cell["machines"] == ["mill"]
    assert (order["due"], order["steps"]) == ("2099-03-04T23:59:00Z", [{"on": "mill", "time": 2}])


@pytest.mark.parametrize(
    ("export", "options", "advice"),
    [
        ("Order,Duration\nA,5\n", [], "--time-unit"),
        (OPERATIONS + "A,1,saw,5,03/04/2099\n", [], "--date-order"),
        (ORDERS, [], "--routings FILE"),
        (OPERATIONS + "A,1,saw,5,\n", ["--machines", "mill=2"], "--machines: unknown work centre 'mill'"),
        (OPERATIONS + "A,1,saw,5,\n", ["--workers", "x=2"], "--workers: the export names no crew"),
        (OPERATIONS + "A,1,saw,5,\n", ["--shifts", "always"], "--shifts: "),
        (OPERATIONS + "A,1,saw,5,\n", ["--timezone", "Mars"], "--timezone: "),
        (OPERATIONS + "A,1,saw,5,\n", ["--cell", "a/b"], "--cell: "),
        (OPERATIONS + "".join(f"A{n},1,M{n},5,\n" for n in range(201)), [], "--where"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_what_is_unclear_is_refused_with_the_option_and_nothing_is_written(export, options, advice):
    with pytest.raises(InputError, match=advice):
        init(export, *options, "new")
    assert not Path("new").exists()


def test_a_plant_file_is_never_overwritten():
    Path("plant.toml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        run("init", "--from", str(EXAMPLE))
    assert Path("plant.toml").read_text() == "mine"


def test_an_option_is_not_ignored_without_an_export():
    with pytest.raises(click.UsageError, match="--shifts needs --from"):
        run("init", "--shifts", "mon 06:00-14:00")
