from contextlib import closing

import pytest

from tests.hh_mpc.workers.clusters import Cluster


@pytest.fixture(scope="package")
def shared_cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as started:
        yield started


@pytest.fixture
def cluster(shared_cluster):
    """With two workers, whatever an earlier test did to them."""
    return shared_cluster.scale(2)
