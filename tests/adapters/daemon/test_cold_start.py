"""A daemon whose cache lacks a few of the cutter's quickest kernels, so that compiling takes seconds."""

import json
import os
import shutil
import signal
import time
from pathlib import Path
from urllib.request import urlopen

import pytest

from adapters.jit.compiling import warm_up
from schemas.messages import COMPILING
from tests.support.processes import dispatcher, json_lines, until, unused_port

MISSING = ("exact._solve*", "rules._by_apparent_cost*")


@pytest.fixture
def cold(tmp_path):
    warm_up("priority", "abc", live=True)
    full, cache = Path(os.environ["NUMBA_CACHE_DIR"]), tmp_path / "cache"
    for folder in [*full.glob("priority_*"), *full.glob("changeovers_*")]:
        shutil.copytree(folder, cache / folder.name, copy_function=os.symlink, ignore=shutil.ignore_patterns(*MISSING))
    return {"NUMBA_CACHE_DIR": str(cache)}


def read(path):
    try:
        return Path(path).read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def helper_of(daemon):
    def find():
        children = [
            pid for task in Path(f"/proc/{daemon.pid}/task").iterdir() for pid in read(task / "children").split()
        ]
        return [int(pid) for pid in children if "adapters.jit.helper" in read(f"/proc/{pid}/cmdline")]

    return until(find, 60, "a helper")[0]


def is_running(pid):
    return read(f"/proc/{pid}/stat").rpartition(")")[2].split()[:1] not in ([], ["Z"])


def test_a_rule_decides_until_the_solver_is_ready_and_the_record_repeats(site, cold):
    floor, port = site.floor, unused_port()
    site.configure(http=f'listen = "127.0.0.1:{port}"')
    site.launch(env=cold)
    helper = helper_of(site.daemon)
    until(lambda: os.getpriority(os.PRIO_PROCESS, helper) > os.getpriority(os.PRIO_PROCESS, 0), what="it to yield")
    os.kill(helper, signal.SIGSTOP)
    try:
        until(lambda: "online" in floor.states(), 60)
        assert floor.on("_dispatcher")[-1]["compiling"] == ["cutting"]
        orders = [
            {"order": number, "duration": 1 + number % 5, "due": time.time() + 60 * number} for number in range(9)
        ]
        floor.send("order.arrived", raw=json.dumps(orders), wait=False)
        floor.send("order.quote", order="asked", duration=2, due=time.time() + 9000)
        floor.send("machine.ready", machine="jet")
        assert floor.release(1)["reason"].endswith("The solver is still being compiled, so the ATC rule decided.")
        assert floor.nth("quote", 1)["planned_end"]
        site.logged("cutting: the solver is still being compiled, so the ATC rule decides meanwhile")
        assert "a simple rule decides in cutting" in urlopen(f"http://127.0.0.1:{port}/").read().decode()
        assert "so a rule decides in cutting" in dispatcher("status", "--config", site.config).stdout
        assert not list(Path(cold["NUMBA_CACHE_DIR"]).glob(f"*/{MISSING[0]}"))
    finally:
        os.kill(helper, signal.SIGCONT)

    # No event calls for this plan.
    site.logged("cutting: its own method has taken over from the rule", 120)
    floor.plan(lambda plan: plan["method"] != "atc" and plan["open_orders"] == 9)
    until(lambda: "compiling" not in floor.on("_dispatcher")[-1])
    floor.send("job.finished", release=floor.release(1)["release"])
    floor.send("machine.ready", machine="jet")
    assert "compiled" not in floor.release(2)["reason"]
    site.stop()
    assert "error" not in site.log and "warning" not in site.log
    assert site.query("SELECT DISTINCT fallback FROM decisions ORDER BY number") == [(COMPILING,), (None,)]

    dispatcher("verify", site.database)
    log = site.folder / "log.jsonl"
    log.write_text(dispatcher("export", site.database).stdout)
    replayed = json_lines(dispatcher("replay", log, "--config", site.config, "--json").stdout)
    assert [line["payload"] for line in replayed if "/release/" in line["topic"]] == floor.releases()
    assert [line["payload"] for line in replayed if line["topic"].endswith("/quote")] == floor.on("quote")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_no_helper_outlives_its_daemon(site, tmp_path, stop):
    """The shop's solver takes minutes, so the helper cannot have ended by finishing it."""
    cell = '[cells.shop]\nkind = "shop"\nmachines = ["saw"]\n'
    site.configure(cell)
    site.start(env={"NUMBA_CACHE_DIR": str(tmp_path / "empty")}, process_group=0)
    helper = helper_of(site.daemon)
    until(lambda: "numba" in read(f"/proc/{helper}/maps"), 60, "the helper to begin")
    if stop == signal.SIGINT:
        # As a terminal sends Ctrl-C.
        os.killpg(site.daemon.pid, stop)
    else:
        site.daemon.kill()
    site.daemon.wait(20)
    until(lambda: not is_running(helper), 20, "the helper to end")


def test_when_a_helper_is_lost_the_daemon_compiles_the_solver_itself(site, cold):
    site.launch(env=cold)
    os.kill(helper_of(site.daemon), signal.SIGKILL)
    site.logged("so the daemon compiles it")
    site.logged("the priority solver is ready", 120)
    site.floor.send("order.arrived", order="a", duration=1, due=time.time())
    site.floor.send("machine.ready", machine="jet")
    assert "compiled" not in site.floor.release(1)["reason"]
