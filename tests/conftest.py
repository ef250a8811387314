import os

import pytest
from hypothesis import HealthCheck, settings

from adapters.jit.kernel_cache import use_kernel_cache
from tests.support.processes import Aedes, Mosquitto, Site

use_kernel_cache()
settings.register_profile(
    "quick", max_examples=60, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=2000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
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
