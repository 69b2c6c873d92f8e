"""Loads the kernels that a worker needs. As a program, it compiles them for one form of buffer."""

import contextlib
import functools
import subprocess
import sys

import numpy as np

from traceless_server.cluster.worker.bfs import BfsWork, Round
from traceless_server.cluster.worker.components import ComponentWork
from traceless_server.cluster.worker.shard import Shard, Side
from traceless_server.cluster.worker.work import Site
from traceless_server.compiles import from_the_cache
from traceless_server.kernels.checks import count_if_sound
from traceless_server.kernels.events import ONLY_DISCOVER, UNLIMITED
from traceless_server.kernels.scope import Scope
from traceless_server.store.graph.shape import FORMS, Form, self_loop


def warm_up(form: Form) -> None:
    """Run every kernel on a vertex with a self-loop."""
    rows, one = self_loop(form), np.ones(1, np.int64)
    count_if_sound(rows)
    shard = Shard([Side(rows, {"labels": np.zeros(1, np.uint8)})], range(1, 2), 1)
    site = Site(shard, np.array([1, 2]), Scope())
    with contextlib.closing(BfsWork(site, one, ONLY_DISCOVER, UNLIMITED, True, True)) as search:
        search.step(Round(0, expands=True, is_alone=True, takes_roots=False))
    forest = ComponentWork(site)
    forest.join(reads_arcs=True)
    forest.flatten()
    forest.take(one, one - 1, one)
    forest.codes(one, one)


@functools.cache
def prepare(form: Form) -> None:
    """Another process fills the cache, since compiling here would leave the worker larger."""
    if not from_the_cache(functools.partial(warm_up, form)):
        with contextlib.suppress(OSError):
            subprocess.run([sys.executable, "-P", "-m", __name__, str(form)], check=False)
        warm_up(form)


if __name__ == "__main__":
    warm_up(FORMS[sys.argv[1]])
