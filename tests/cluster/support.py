"""Dask clusters for tests, and readings of their workers."""

import contextlib

import psutil

from benchmarks.dask_cluster import DaskCluster
from tests import reaper
from tests.servers import wait_for


@contextlib.contextmanager
def dask_cluster(workers=3, *options, **more):
    started = []

    def entrust(pid):
        started.append(pid)
        reaper.entrust(pid)

    try:
        with DaskCluster(workers, *options, on_start=entrust, **more) as cluster:
            yield cluster
    finally:
        for pid in started:
            reaper.take_back(pid)


def processes(cluster):
    return [psutil.Process(worker["pid"]) for worker in cluster.census()]


def rows_held(cluster, name):
    """Return the first and the end of each range of a graph's names that a worker holds."""
    return [tuple(s[1:]) for worker in cluster.census() for s in worker["shards"] if s[0] == name]


def wait_until_quiet(cluster):
    wait_for(lambda: not any(w["queries"] for w in cluster.census()), what="the queries to end")
