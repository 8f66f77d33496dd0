"""A Dask cluster on this machine alone."""

from contextlib import contextmanager

import pytest


@contextmanager
def dask_executor():
    """Its worker is another process, so tasks and results are really pickled."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            # Without this the scheduler's own HTTP server listens on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()
