"""A small kernel of its own, in a real process, so that each compilation takes a moment and not a minute."""

import os
import resource
import subprocess
import sys

import pytest

PROGRAM = """
from adapters.jit.kernel_cache import use_kernel_cache
use_kernel_cache()
from dispatcher.colony.kernels import kernel

@kernel
def answer(number):
    return number + {}

print(answer(2), sum(answer.stats.cache_hits.values()))
"""


@pytest.fixture
def run(tmp_path):
    def run(addend=40, **options):
        """Returns the kernel's result, and whether it came from the cache."""
        (tmp_path / "program.py").write_text(PROGRAM.format(addend))
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "program.py"]
        done = subprocess.run(command, env=env, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return tuple(map(int, done.stdout.split()))

    return run


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def test_a_damaged_file_is_compiled_again_and_mended(run, tmp_path):
    assert run() == (42, 0)
    (file,) = (tmp_path / "cache").glob("*/*")
    for damage in (lambda content: b"", lambda content: content[:-1], flip_a_byte):
        file.write_bytes(damage(file.read_bytes()))
        assert run() == (42, 0)
    assert run() == (42, 1)


def test_a_full_disk_stops_no_start_and_leaves_no_old_code_in_force(run, tmp_path):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert run() == (42, 0)
    assert run(addend=50, preexec_fn=fill_the_disk) == (52, 0)
    assert [run(addend=50), run(addend=50)] == [(52, 0), (52, 1)]
    assert len(list((tmp_path / "cache").glob("*/*"))) == 1
