"""The product as a user installs it: with no development tools, and away from the checkout.

`PYTHONS` names the interpreters to install into, separated by spaces. The default is the one that runs the tests.
Compiling takes minutes, so that one is lent the kernels of the checkout, except in `make test-long`.
"""

import os
import shutil
import subprocess
import sys
from hashlib import sha1
from pathlib import Path

import pytest

from tests.support.processes import ROOT, need

PYTHONS = os.environ.get("PYTHONS", "").split() or [sys.executable]


def run(*command, cwd):
    """The checkout is not on the command's path, so it can use only what was installed."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run([str(word) for word in command], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def repository_in(folder):
    git = need("git", "git")
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "node_modules", "*.db"))
    for arguments in (["init"], ["add", "."], ["-c", "user.name=t", "-c", "user.email=t@example.org", "commit", "-mt"]):
        run(git, *arguments, cwd=folder)
    return folder


def lend_kernels(package, cache):
    """numba names the cache of a folder by its path, and a kernel's file there by the source."""

    def name_of(folder):
        return f"{folder.name}_{sha1(str(folder).encode()).hexdigest()}"

    for folder in (ROOT / "dispatcher").glob("**/"):
        if (kept := Path(os.environ["NUMBA_CACHE_DIR"], name_of(folder))).is_dir():
            lent = cache / name_of(package / folder.relative_to(ROOT / "dispatcher"))
            shutil.copytree(kept, lent, dirs_exist_ok=True)


def check_the_main_job(dispatcher, folder):
    folder.mkdir()
    export = shutil.copy(ROOT / "examples/made-up-order-book.csv", folder)
    assert "dispatcher plan" in run(*dispatcher, "init", "--from", export, cwd=folder)
    assert "60 orders" in run(*dispatcher, "plan", export, "--start", "2026-03-02", cwd=folder)
    assert "echarts" in (folder / "plan.html").read_text()
    run(*dispatcher, "init", "example", cwd=folder)
    assert "[cells.cutting]" in (folder / "example/plant.toml").read_text()
    output = run(*dispatcher, "demo", "--duration", 3, cwd=folder)
    assert [words for words in ("EDD", "FCFS", "init --from") if words not in output] == []


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("python", PYTHONS, ids=os.path.basename)
def test_a_wheel_and_a_git_install_both_plan_an_export_and_run_the_demo(tmp_path, python):
    source = repository_in(tmp_path / "source")
    run(sys.executable, "-m", "build", "--outdir", tmp_path, source, cwd=tmp_path)
    run(python, "-m", "venv", "env", cwd=tmp_path)
    installs = {
        "wheel": ["--constraint", ROOT / "constraints.txt", *tmp_path.glob("*.whl")],
        "git": ["--force-reinstall", "--no-deps", f"git+{source.as_uri()}"],
    }
    dispatcher = ["env", f"NUMBA_CACHE_DIR={tmp_path / 'cache'}", tmp_path / "env/bin/dispatcher"]
    for name, arguments in installs.items():
        run(tmp_path / "env/bin/pip", "install", *arguments, cwd=tmp_path)
        if python == sys.executable and not os.environ.get("FULL_COUNTS"):
            lend_kernels(next(tmp_path.glob("env/lib/*/site-packages/dispatcher")), tmp_path / "cache")
        check_the_main_job(dispatcher, tmp_path / name)
