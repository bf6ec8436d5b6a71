import pytest

from tests.support.cluster import Cluster

STORES = ["sqlite", "postgres"]


def store_of(request):
    return request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None


@pytest.fixture(scope="module", params=STORES)
def gateway(request, tmp_path_factory):
    """One gateway and one probe service with one worker, shared by a module's tests."""
    with Cluster(tmp_path_factory.mktemp("cluster"), store_of(request)) as cluster:
        yield cluster.one_of_each("--max-queued-jobs=8")[1]


@pytest.fixture(params=STORES)
def cluster(request, tmp_path):
    with Cluster(tmp_path, store_of(request)) as empty:
        yield empty
