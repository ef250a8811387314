import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from adapters.jit.kernel_cache import use_kernel_cache
from tests.support.processes import COMMAND_FORKS, DAEMON_FORKS, Aedes, Mosquitto, Site
from tests.support.quick import QuickRun

use_kernel_cache()
settings.register_profile(
    "quick", max_examples=60, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=2000, derandomize=False)
settings.register_profile("few", settings.get_profile("quick"), max_examples=10)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out slow tests, and all that start a process.")
    parser.addoption("--fork", action="store_true", help="Start daemons and commands as forks of a loaded process.")


def pytest_configure(config):
    if config.getoption("quick"):
        config.pluginmanager.register(QuickRun())


def pytest_collection_finish(session):
    # Full collections would otherwise walk every module and every test, again and again.
    gc.collect()
    gc.freeze()
    if session.config.getoption("fork"):
        DAEMON_FORKS.enable()
        COMMAND_FORKS.enable()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI") == "true" and not item.config.getoption("quick"):
        report.outcome, report.longrepr = "failed", f"a skip is a failure under CI: {report.longrepr[2]}"
    return report


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path / "broker")
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def aedes(tmp_path):
    broker = Aedes(tmp_path / "broker")
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def site(tmp_path, request):
    """Around Mosquitto, unless the test is marked `on_both_brokers`."""
    site = Site(tmp_path, request.getfixturevalue(getattr(request, "param", "mosquitto")))
    yield site
    site.close()
