"""The radix sort and the external sort, against NumPy."""

import numpy as np
import pytest

from tests.builder.support import HIGHEST, LOWEST, SCALE, SMALL
from traceless_server.kernels.building import arcs
from traceless_server.store.builder.build import Build, SortThread
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.graph.shape import MAX_VERTICES
from traceless_server.store.space import Space

KEYS = {
    "uniform": lambda rng, n: rng.integers(LOWEST, HIGHEST, n, endpoint=True),
    "few values": lambda rng, n: rng.integers(-3, 3, n),
    "the ends": lambda rng, n: rng.choice([LOWEST, LOWEST + 1, -1, 0, HIGHEST - 1, HIGHEST], n),
    "every magnitude": lambda rng, n: KEYS["uniform"](rng, n) >> rng.integers(64, size=n),
    "powers of two": lambda rng, n: 1 << rng.integers(63, size=n),
    "ascending": lambda rng, n: np.arange(n),
    "descending": lambda rng, n: -np.arange(n),
    "sawtooth": lambda rng, n: np.arange(n) % 127,
    "equal": lambda rng, n: np.full(n, 7),
}


@pytest.fixture
def build(tmp_path):
    build = Build(Space(tmp_path), tmp_path, 2**40, lambda: None, SMALL)
    build.sort_thread = SortThread(2**15)
    yield build
    build.sort_thread.close()
    build.disk.close()


@pytest.mark.parametrize("count", [1, 2, 33, 128, 129, 30 * SCALE**3 + 1000])
@pytest.mark.parametrize("kind", KEYS)
def test_sorting_in_memory(build, kind, count):
    keys = KEYS[kind](np.random.default_rng(count), count)
    expected = np.unique(keys)
    assert np.array_equal(build.sort_thread.submit(keys).result(), expected)


@pytest.mark.parametrize("count", [0, 1, 128, 129, 256, 1024, 1025, 1500 + 200 * SCALE])
@pytest.mark.parametrize("kind", KEYS)
def test_sorting_on_disk(build, kind, count):
    keys = KEYS[kind](np.random.default_rng(count), count)
    sorter = Sorter(build)
    for part in np.array_split(keys, 7):
        sorter.add(part)
    assert [key for piece in sorter.drain() for key in piece.tolist()] == sorted(set(keys.tolist()))
    assert not build.disk.files


def test_repeats_do_not_pile_up_on_disk(build):
    sorter = Sorter(build, most_runs=3)
    for _ in range(20):
        sorter.add(np.arange(SMALL.run))
        assert build.disk.held() <= 3 * 8 * SMALL.run


def test_keys_keep_their_order_up_to_the_greatest_name():
    names = [1, 2**31 - 1, 2**31, MAX_VERTICES]
    tails, heads = np.repeat(names, 4), np.tile(names, 4)
    keys, turned = np.empty(16, np.int64), np.empty(16, np.int64)
    arcs.pack(tails, heads, 32, keys)
    assert keys.tolist() == sorted(set(keys.tolist()))
    arcs.pack(heads, tails, 32, turned)
    arcs.turn_round(turned, 32)
    assert np.array_equal(turned, keys)
