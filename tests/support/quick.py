"""The plugin behind `--quick`, which leaves out what needs a process, a broker or a browser, and what is marked slow.

A new test needs no mark for that: it is left out by its fixtures, or skipped at the moment that it starts a process.
"""

import sys

import pytest

_PROCESS_FIXTURES = {"site", "mosquitto", "aedes", "browser"}
_PROCESS_EVENTS = {"subprocess.Popen", "os.fork", "os.posix_spawn"}
_SEEDS = 2


def _is_quick(item):
    seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
    is_further_seed = isinstance(seed, int) and seed >= _SEEDS
    return not (is_further_seed or item.get_closest_marker("slow") or _PROCESS_FIXTURES & set(item.fixturenames))


class QuickRun:
    def __init__(self):
        self._is_in_a_test = False
        sys.addaudithook(self._skip_at_a_process)

    def _skip_at_a_process(self, event, _arguments):
        if self._is_in_a_test and event in _PROCESS_EVENTS:
            pytest.skip("it starts a process")

    def pytest_collection_modifyitems(self, config, items):
        config.hook.pytest_deselected(items=[item for item in items if not _is_quick(item)])
        items[:] = filter(_is_quick, items)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self):
        self._is_in_a_test = True
        try:
            return (yield)
        finally:
            self._is_in_a_test = False
