import pytest

from tests.conformance.kits import kits


@pytest.fixture(params=kits(), ids=lambda kit: kit.key)
def kit(request, platform):
    platform.wait_until_ready()
    return request.param
