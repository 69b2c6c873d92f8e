"""An operation that was written with no thought of a cluster is refused there by name."""

import pytest

from tests.store.snapshots import fixture
from traceless import UnsupportedError
from traceless.contract.query import make_query
from traceless_server import operations
from traceless_server.query.placements import placement_of
from traceless_server.query.run import Cancellation, Resources, Run, new_team
from traceless_server.query.walks.traversal import traverse
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.linux.quota import Quota
from traceless_server.store.memory import Memory


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (lambda run, query: run.buffers, "all the arcs in one place"),
        (lambda run, query: run.read(len), "all the arcs in one place"),
        (lambda run, query: traverse(run, query, "dfs", ["vertex"]), "depth-first search"),
    ],
)
def test_what_a_placement_does_not_offer_is_refused(tmp_path, monkeypatch, answer, reason):
    monkeypatch.setattr(operations.question("cycle"), "answer", answer)
    (tmp_path / "g.snapshot").write_bytes(fixture("v3-cluster").read_bytes())
    catalog = Catalog(Archive(tmp_path), Memory(tmp_path / "shm", 1 << 20))
    graph, lease = catalog.open("g", lambda: None)
    budgets = (Quota(tmp_path / name, 1 << 20) for name in ("scratch", "spool"))
    resources = Resources(*budgets, tmp_path, new_team(1))
    run = Run(graph, lease, placement_of(graph), resources, Cancellation(), 1)
    with pytest.raises(UnsupportedError, match=f"cannot answer find_cycle, .*{reason}.*disk"):
        list(operations.start(run, make_query("cycle")))
