import pytest

from tests.conformance.kits import kits


def pytest_generate_tests(metafunc):
    chosen = any("kit" in mark.args[0] for mark in metafunc.definition.iter_markers("parametrize"))
    if "kit" in metafunc.fixturenames and not chosen:
        metafunc.parametrize("kit", kits(), ids=lambda kit: kit.key, indirect=True)


@pytest.fixture
def kit(request, platform):
    platform.wait_until_ready()
    return request.param
