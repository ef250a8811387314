"""The product as a user installs it: with no development tools, and away from the checkout."""

import shutil
import subprocess
import sys

import pytest

from tests.support.processes import ROOT, need


def run(*command, cwd):
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.timeout(1800)  # it compiles every solver into an empty cache
def test_a_wheel_and_a_git_install_both_run_demo_and_init(tmp_path):
    git, source, bin_folder = need("git", "git"), tmp_path / "source", tmp_path / "env/bin"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.db"))
    for arguments in (["init"], ["add", "."], ["-c", "user.name=t", "-c", "user.email=t@example.org", "commit", "-mt"]):
        run(git, *arguments, cwd=source)
    run(sys.executable, "-m", "build", "--outdir", tmp_path, source, cwd=tmp_path)
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    installs = {
        "wheel": ["--constraint", ROOT / "constraints.txt", *tmp_path.glob("*.whl")],
        "git": ["--force-reinstall", "--no-deps", f"git+{source.as_uri()}"],
    }
    for name, arguments in installs.items():
        run(bin_folder / "pip", "install", *arguments, cwd=tmp_path)
        run(bin_folder / "dispatcher", "init", name, cwd=tmp_path)
        assert "[cells.cutting]" in (tmp_path / name / "plant.toml").read_text()
        cache = f"NUMBA_CACHE_DIR={tmp_path / 'cache'}"
        output = run("env", cache, bin_folder / "dispatcher", "demo", "--duration", 3, cwd=tmp_path / name)
        assert all(words in output for words in ("goes next", "Bee colony", "EDD", "FCFS"))
