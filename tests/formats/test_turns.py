"""While a worker reads a file, its other threads wait only briefly for the GIL."""

import io
import sys

import pytest

from tests.formats.collect import Collector
from traceless.contract.loading import LoadOptions
from traceless.errors import InputError
from traceless.ingest.preparing import Files
from traceless_server.store import loading
from traceless_server.store.linux.turns import SHORT_SECONDS, short_turns


@pytest.mark.parametrize("is_a_worker", [True, False])
def test_the_switch_interval_is_short_until_the_last_reader_ends(
    is_a_worker, monkeypatch, tmp_path
):
    monkeypatch.setattr(short_turns, "are_allowed", is_a_worker)
    usual, seen = sys.getswitchinterval(), []

    def read(data, sink):
        loading.read(loading.Load(Files(io.BytesIO(data), None), LoadOptions(), tmp_path), sink)

    class Watcher(Collector):
        def add_edges(self, sources, targets):
            with pytest.raises(InputError):
                read(b"digraph {", Collector())
            seen.append(sys.getswitchinterval())

    read(b"digraph { 1 -> 2 }", Watcher())
    assert seen == [pytest.approx(SHORT_SECONDS if is_a_worker else usual, abs=2e-6)]
    assert sys.getswitchinterval() == usual
