"""What walks do when the spool, or the disk under it, has little room."""

import errno
import io

import numpy as np
import pytest

import traceless_server
from traceless import ResourceExhaustedError, TracelessError
from traceless_server import local
from traceless_server.kernels.dfs.path import SHELVED_BLOCK
from traceless_server.query import spool


def test_auto_needs_no_room_on_the_disk(monkeypatch):
    ids = np.arange(200_000)
    with traceless_server.open((ids, ids + 1), vertices=np.arange(4_000_000)) as graph:
        ring = traceless_server.open((ids, np.roll(ids, 1)), reverse=True)
        monkeypatch.setattr(spool, "_temporary_file", lambda _: io.FileIO("/dev/full", "r+"))
        assert [e.vertex for e in graph.dfs(0, fields="vertex")] == list(range(len(ids) + 1))
        with pytest.raises(ResourceExhaustedError, match="No space"):
            graph.dfs(0, engine="read-only").count()
        with ring:
            assert ring.components(strong=True).count == 1 and ring.verify() and graph.verify()


@pytest.mark.parametrize("depth", [80_000, 400_000], ids=["on the way back", "moving in place"])
def test_a_path_that_cannot_be_read_back_ends_the_walk_and_harms_nothing(monkeypatch, depth):
    """The walk moves in place once it has visited a sixteenth of the vertices."""

    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    ids = np.arange(depth)
    with traceless_server.open((ids, ids + 1), vertices=np.arange(1_400_000)) as graph:
        monkeypatch.setattr(spool, "_read", fail)
        with pytest.raises(TracelessError, match="Input/output error"):
            graph.dfs(0, events=["discover", "finish"]).count()
        assert graph.verify() and graph.dfs(0, engine="in-place").count().visited == len(ids) + 1


def test_a_dfs_reuses_the_room_of_a_path_that_it_has_left(monkeypatch):
    """A comb, whose long teeth are walked before the next stretch of its spine."""
    monkeypatch.setattr(local, "_SPOOL_LIMIT", 16 << 20)
    teeth, length = 12, 9 * SHELVED_BLOCK + 100
    tails = np.arange(teeth * length)
    heads = tails + 1
    tails[length - 1 :: length] = np.arange(teeth) * length + SHELVED_BLOCK
    with traceless_server.open((tails, heads), placement="disk") as graph:
        assert np.array_equal(graph.dfs(0).collect().vertex, np.arange(teeth * length + 1))
