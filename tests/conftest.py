import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from headframe import catalog
from headframe_runtime import startup
from headframe_runtime.operation import implementations, module_of
from tests.support.order import in_order
from tests.support.platform import Platform
from tests.support.postgres import Postgres

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # For the processes that tests start.
startup.begin()
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile the kernels once, before parallel test processes and their workers all try to."""
    if session.config.getoption("numprocesses", None) and not hasattr(session.config, "workerinput"):
        for service in catalog.services():
            for implementation in implementations(module_of(service)).values():
                implementation.warm_up()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items[:] = in_order(items)
    gc.freeze()  # Collections need not walk all that the tests have imported.


@pytest.fixture(scope="session")
def platform(tmp_path_factory):
    """One real platform with a single worker and a short queue in each service, so that tests can fill them."""
    with Platform(tmp_path_factory.mktemp("platform"), "--workers=1", "--queue=2") as running:
        yield running


@pytest.fixture(autouse=True)
def no_server_from_the_environment(monkeypatch):
    for name in ("SERVER", "API_KEY", "STORE", "TLS", "TLS_CA"):
        monkeypatch.delenv(f"HEADFRAME_{name}", raising=False)


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server
