"""The manual is complete, and its examples run as written."""

import json
import re
import shlex
import subprocess
import time
from contextlib import contextmanager
from urllib.request import urlopen

import pytest

from abc_dispatcher import solve
from adapters.cli import cli
from dispatcher.registry import SETTINGS
from schemas.mappings import MessageMapping
from schemas.outputs import Output
from schemas.plant import Plant
from schemas.profiles import Profile
from schemas.sources import Source
from tests.support.plant_bench import PlantBench
from tests.support.processes import DISPATCHER, ROOT, dispatcher, need, until, unused_port

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"


def page(name):
    return (ROOT / name).read_text()


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def blocks(language, pages=PAGES):
    return [block for path in pages for block in re.findall(rf"(?ms)^```{language}\n(.*?)^```", path.read_text())]


def examples(block):
    """Each command's arguments, and the lines that it is shown to print."""
    for example in re.split(r"(?m)^\$ ", block)[1:]:
        command, *shown = example.splitlines()
        yield shlex.split(command)[1:], [line for line in shown if line != "..."]


def fetched(url):
    with urlopen(url, timeout=60) as answer:
        return answer.read().decode()


@contextmanager
def running(folder, arguments, sign):
    with (log := folder / "log").open("w") as file:
        daemon = subprocess.Popen([DISPATCHER, *arguments], cwd=folder, stderr=file)
    try:
        until(lambda: sign in log.read_text(), 400)
        yield
    finally:
        daemon.kill()
        daemon.wait()


def test_every_command_setting_and_event_is_documented():
    assert [name for name in cli.commands if f"`dispatcher {name}" not in page("docs/commands.md")] == []
    collections = ("cells", "mappings", "outputs", "profiles", "sources")
    sections = [field.annotation for name, field in Plant.model_fields.items() if name not in collections]
    keys = {key for model in [*sections, Profile, Source, *SETTINGS.values()] for key in model.model_fields}
    assert [key for key in keys if f"`{key}`" not in page("docs/plant-file.md")] == []
    keys = [*MessageMapping.model_fields, *Output.model_fields]
    assert [key for key in keys if f"`{key}`" not in page("docs/integration.md")] == []
    events = {name for settings in SETTINGS.values() for name in settings.events}
    assert [name for name in events if f"`{name}`" not in page("docs/messages.md")] == []


def test_links_lead_somewhere():
    links = [(path, link) for path in PAGES for link in re.findall(r"\]\((?!http|#)([^)#]+)", path.read_text())]
    assert links
    assert [link for path, link in links if not (path.parent / link).exists()] == []
    for path in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", path.read_text()):
            headings = re.findall(r"(?m)^#+ (.+)", (path.parent / (name or path.name)).read_text())
            assert anchor in map(anchor_of, headings), path.name


@pytest.mark.parametrize(
    "block",
    blocks("console", [each for each in PAGES if each != TUTORIAL]),
    ids=lambda block: block[13:60].split("\n")[0],
)
def test_console_examples_print_what_they_show(block, tmp_path):
    for folder in ("examples", "config"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    for arguments, shown in examples(block):
        output = dispatcher(*arguments, afresh=True, cwd=tmp_path).stdout
        assert [line for line in shown if line not in output] == [], output


def test_the_tutorial_goes_as_told(tmp_path):
    """Only the ports differ from the page, so as not to meet another server on this machine."""
    need("mosquitto_pub", "mosquitto-clients")
    broker, board = unused_port(), unused_port()
    (tmp_path / "orders.csv").write_text(blocks("csv", [TUTORIAL])[0])
    init, plan, (run, [sign]), *live, verify = examples("".join(blocks("console", [TUTORIAL])))
    [as_a_machine] = blocks("sh", [TUTORIAL])
    [tablet] = re.findall(r"<http://127.0.0.1:8080(/cells/.+)>", TUTORIAL.read_text())

    def follow(arguments, shown, tries=1):
        for _ in range(tries):
            output = dispatcher(*arguments, cwd=tmp_path).stdout
            if all(line in output for line in shown):
                return
            time.sleep(0.2)
        pytest.fail(f"{arguments} printed:\n{output}")

    follow(*init)
    follow(*plan)
    config = tmp_path / "plant.toml"
    ports = f'[http]\nlisten = "127.0.0.1:{board}"\n[mqtt]\nembedded_port = {broker}\n'
    before, comments = config.read_text().split("[mqtt]\n")
    config.write_text(before + ports + comments)
    with running(tmp_path, run, sign):
        until(lambda: "Ready for a job" in fetched(f"http://127.0.0.1:{board}{tablet}"), what="the tablet's button")
        for arguments, shown in live:
            # A reader types more slowly than the daemon decides.
            follow(arguments, shown, tries=25 if arguments[0] in ("status", "explain") else 1)
        script = re.sub(r"(mosquitto_[sp]ub)", rf"\1 -h 127.0.0.1 -p {broker}", as_a_machine)
        assert '"order":"flange"' in subprocess.check_output(["sh", "-ec", script], text=True, timeout=60)
        follow(*verify)


@pytest.mark.parametrize("block", blocks("python"), ids=lambda block: block.split("\n")[0])
def test_python_examples_hold(block, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert "assert" in block
    exec(block, {})


def test_the_readme_lists_every_page_and_only_real_make_targets():
    readme = page("README.md")
    manual = readme.split("## Manual")[1]
    assert [path.name for path in PAGES[1:] if f"](docs/{path.name})" not in manual] == []
    targets = re.findall(r"(?m)^make (\w+)", readme)
    assert targets
    assert [name for name in targets if f"\n{name}:" not in page("Makefile")] == []


def test_the_readmes_two_commands_give_a_plan(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    init, plan = map(shlex.split, re.findall(r"(?m)^dispatcher (.+)", page("README.md")))
    assert shlex.join(plan) in dispatcher(*init, cwd=tmp_path).stdout
    dispatcher(*plan, "--time-limit", "0.1", cwd=tmp_path)
    assert "WO-2601" in (tmp_path / "plan.html").read_text()


def test_the_readmes_figures_stand_in_the_sections_that_they_link_to():
    def numbers(text):
        return set(re.findall(r"\d+(?:[.,]\d+)*", text))

    _, *parts = re.split(r"(?m)^#+ (.+)", page("docs/figures.md"))
    sections = dict(zip(map(anchor_of, parts[::2]), parts[1::2], strict=True))
    rows = re.findall(r"(?m)^\| \[.+\]\(docs/figures.md#(.+?)\)(.+)", page("README.md"))
    assert len(rows) > 5
    for anchor, claim in rows:
        assert numbers(claim) <= numbers(sections[anchor]), anchor


@pytest.mark.parametrize("kind", SETTINGS)
def test_each_kind_of_cell_has_a_smallest_plant_file_that_works(kind):
    [section] = re.findall(rf"(?ms)^## [^\n]*`{kind}`\n(.*?)^## ", page("docs/which-cell.md"))
    plant, *orders = re.findall(r"(?ms)^```\w+\n(.*?)^```", section)
    bench = PlantBench(plant)
    first = next(iter(bench.plant.cells))
    assert kind in [cell.kind for cell in bench.plant.cells.values()]
    if kind == "line-balance":
        bench.send(first, "worker.absent", worker="trainee")
        assert bench.messages[-1].objective == 7
        return
    order = json.loads(orders[0])
    bench.send(first, "order.arrived", **order)
    if kind == "storehouse":
        bench.send("stores", "stock.changed", material="sheet", quantity=1)
    cell, machine = next((name, each.machines[0]) for name, each in bench.plant.cells.items() if name != "sales")
    assert [release.order for release in bench.send(cell, "machine.ready", machine=machine)] == [order["order"]]


def test_the_rules_choose_as_the_glossary_says():
    text = page("docs/glossary.md")
    rows = re.findall(r"(?m)^\| (\w+) \| (\d+) \| (\d+) \| (\d+) \|$", text)
    orders = [
        dict(zip(("order", "duration", "due", "penalty"), (name, *map(int, rest)), strict=True)) for name, *rest in rows
    ]
    shown = dict(re.findall(r"(?m)^\| ([A-Z]+) \|[^|]+\|[^|]+\| (\w+) \|$", text))
    assert len(shown) == 7
    problem = {"kind": "priority", "orders": orders}
    assert {rule: solve(problem, method=rule.lower())["sequence"][0] for rule in shown} == shown
