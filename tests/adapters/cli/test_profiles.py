"""Saving a reading, and reading tomorrow's export by it."""

import pytest

from adapters.files.plant_file import read_plant
from adapters.files.profile_saving import save_profile
from schemas.errors import InputError
from schemas.profiles import Profile
from tests.support.in_process import imported, outcome

PLANT = """# Säge und Schneider
[cells.cutting]  # by the door
kind = "priority"
machines = [ "jet" ]

[cells.saw]
kind = "priority"
machines = ["band"]
"""
TODAY = "Ref;Effort;Wanted;Hall\nA;1,5;03/16/2026;1\nB;2;03/04/2026;2\n"
# Nothing in it shows the date order or the decimal mark.
TOMORROW = "Ref;Effort;Wanted;Hall\nC;1,500;03/04/2026;1\nD;2;03/05/2026;2\n"
OPTIONS = ["--cell=cutting", "--column=order=Ref", "--column=duration=Effort", "--column=due=Wanted"]
OPTIONS += ["--unit=duration=h", "--where=Hall=1"]
ORDER_C = {"order": "C", "duration": 90, "due": "2026-03-04T00:00:00Z"}


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "plant.toml").write_text(PLANT)
    return path


@pytest.fixture
def read(config):
    def read(text, *options):
        (file := config.with_name("orders.csv")).write_text(text)
        return imported(file, "--config", config, *options)

    return read


def test_tomorrows_export_needs_no_options(read, config):
    cells = read_plant(config).plant.cells
    assert "Saved as profile erp" in read(TODAY, *OPTIONS, "--save-profile=erp").reading
    assert config.read_text().startswith(PLANT)
    assert read_plant(config).plant.cells == cells
    tomorrow = read(TOMORROW)
    assert tomorrow.orders == [ORDER_C]
    assert "Profile erp, since the file has its headings" in tomorrow.reading
    assert read(TOMORROW, "--no-profile", "--cell=cutting").error


def test_options_go_before_the_profile(read):
    read(TODAY, *OPTIONS, "--save-profile=erp")
    assert read(TOMORROW, "--unit=duration=min").orders == [ORDER_C | {"duration": 1.5}]
    assert [order["order"] for order in read(TOMORROW, "--where=Hall=2").orders] == ["D"]


def test_the_only_profile_serves_a_changed_export_but_not_another(read):
    read(TODAY, *OPTIONS, "--save-profile=erp")
    renamed = read(TOMORROW.replace("Wanted", "Needed"), "--cell=cutting")
    assert "the only one for cutting, though the file has no 'Wanted'" in renamed.reading
    assert "Wanted" in renamed.error
    other = read("order,duration,due\nE,5,2026-03-04\n", "--cell=cutting")
    assert "No profile" in other.reading
    assert other.orders == [ORDER_C | {"order": "E", "duration": 5}]


def test_two_profiles_that_fit_are_told_apart_by_cell_or_name(read):
    read(TODAY, *OPTIONS, "--save-profile=one")
    read(TODAY, "--profile=one", "--cell=saw", "--where=Hall=2", "--save-profile=two")
    assert "one, two; choose one with --profile" in read(TOMORROW).error
    assert read(TOMORROW, "--profile=one").orders == [ORDER_C]
    assert [line["topic"] for line in read(TOMORROW, "--cell=saw").lines] == ["plant/saw/event/order.arrived"]
    assert "did you mean 'one'" in read(TOMORROW, "--profile=onr").error


def test_a_refused_file_shows_its_reading_and_saves_nothing(read, config):
    refused = read(TODAY.replace("1,5", "soon").replace("Hall", "Hall;\x1b[2JNote"), *OPTIONS, "--save-profile=erp")
    assert "row 2" in refused.error
    assert "Effort -> duration" in refused.reading
    assert "\x1b" not in refused.reading + refused.error
    assert config.read_text() == PLANT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_saving_again_keeps_comments_encoding_and_permissions(config, encoding, line_end):
    text = f'[profiles.erp]\n# as agreed\nsheet = "A"  # the first\ndecimal = "point"\n\n{PLANT}'
    config.write_bytes(text.replace("\n", line_end).encode(encoding))
    config.chmod(0o640)
    save_profile(config, "erp", Profile(sheet="A", decimal="comma"))
    assert config.read_bytes() == text.replace("point", "comma").replace("\n", line_end).encode(encoding)
    assert config.stat().st_mode & 0o777 == 0o640


def test_any_text_is_saved_as_text(config):
    profile = Profile(headings=['a"\n[cells.x]', "\\"], work_centres={"CNC 3.1 = 'x'": "", "Säge": "band"})
    for name in ("a.b c", "erp"):
        save_profile(config, name, profile)
    assert read_plant(config).plant.profiles == {"a.b c": profile, "erp": profile}


def test_a_plant_file_that_cannot_take_the_profile_is_left_alone(config):
    config.write_bytes(PLANT.encode("cp1252"))
    with pytest.raises(InputError, match=r"(?s)Add it by hand.*\[profiles.erp\]"):
        save_profile(config, "erp", Profile(sheet="Заказы"))
    assert config.read_bytes() == PLANT.encode("cp1252")


def test_a_profile_names_known_cells(config):
    config.write_text(PLANT + '[profiles.erp]\ncell = "cuting"\n')
    with pytest.raises(InputError, match=r"profiles\.erp: unknown cell 'cuting'"):
        read_plant(config)


def test_a_profile_keeps_the_second_file_and_serves_solve(read, config):
    config.write_text(PLANT + '[cells.shop]\nkind = "shop"\nmachines = ["mill"]\n')
    (routings := config.with_name("routings.csv")).write_text("Part,Op,Work centre,Time per piece\nhub,10,CNC 1,2\n")
    orders = "Order,Part,Qty,Due,Customer\nA,hub,5,2026-03-04,Alder\n"
    options = ["--cell=shop", "--routings", routings, "--work-centre=CNC 1=mill", "--info=Customer"]
    first = read(orders, *options, "--save-profile=erp")
    assert [order["steps"] for order in first.orders] == [[{"on": "mill", "time": 2}]]
    assert read_plant(config).plant.profiles["erp"].routings == "routings.csv"
    assert read(orders).orders == first.orders
    solved = outcome("solve", config.with_name("orders.csv"), "--config", config, "--method=edd", "--json")
    assert [(each["machine"], each["end"]) for each in solved.lines[0]["operations"]] == [("mill", 10)]
    assert "Profile erp" in solved.reading


@pytest.mark.parametrize(("today", "tomorrow"), [(";2;", ";7.5;"), ("03/04/2026", "16/03/2026")])
def test_a_file_that_contradicts_its_profile_is_refused(read, today, tomorrow):
    read(TODAY, *OPTIONS, "--save-profile=erp")
    assert tomorrow.strip(";") in read(TOMORROW.replace(today, tomorrow)).error


def test_an_operation_with_no_run_time_is_named(read, config):
    config.write_text('[cells.shop]\nkind = "shop"\nmachines = ["mill"]\n')
    result = read("Order,Op,Work centre,Setup,Time per piece\nA,10,mill,5,2\nA,20,mill,5,\n")
    assert [step["time"] for step in result.orders[0]["steps"]] == [2, 0]
    assert "no run time" in result.reading


def test_an_id_keeps_its_line_on_a_day_when_no_order_has_two(read):
    header = "Order,Line,Duration,Due\n"
    rows = ["SO-1,10,5,2026-03-16\n", "SO-1,20,7,2026-03-16\n"]
    today = read(header + "".join(rows), "--cell=cutting", "--save-profile=erp")
    assert [order["order"] for order in today.orders] == ["SO-1/10", "SO-1/20"]
    assert read(header + rows[1]).orders == today.orders[1:]
