import pytest
from distributed import Client

from fastfunc.dask.connecting import local_cluster


@pytest.fixture(scope="package")
def cluster():
    with local_cluster(2) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2, timeout=120)
        yield connected
