"""Memory and disk limits, cancelling, and what a build holds along the way."""

import contextlib
import errno
import itertools
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from tests.builder.support import SCALE, add, builder_in, check
from traceless.errors import CancelledError, ResourceExhaustedError
from traceless_server.store.builder import Tuning, warm_up
from traceless_server.store.builder import build as limits
from traceless_server.store.graph.shape import MAX_VERTICES
from traceless_server.store.space import Space

KINDS = {"range": int, "gaps": lambda i: 3 * i, "sparse": lambda i: i << 40, "strings": str}

compiled_only = pytest.mark.skipif(SCALE == 1, reason="needs the JIT")


def edges_of(kind, n=100):
    return [(KINDS[kind](i % n), KINDS[kind](i * i % 97)) for i in range(3 * n)]


def build(folder, edges, directed=True, **settings):
    builder, path = builder_in(folder, **settings)
    with builder:
        add(builder, edges)
        return builder.finish(directed, reverse=True), path


def spill_sizes(folder):
    """Return the sizes of this process's open, unlinked files in a folder."""
    sizes = []
    for link in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):  # garbage of other tests closes at any time
            if link.readlink().parent == folder and link.stat().st_nlink == 0:
                sizes.append(link.stat().st_size)
    return sizes


@pytest.fixture
def totals(monkeypatch):
    """The total size of a space's sections after each allocation."""
    totals, allocate = [], Space.allocate

    def watched(space, *arguments):
        array = allocate(space, *arguments)
        totals.append(sum(file.stat().st_size for file in space.path.iterdir()))
        return array

    monkeypatch.setattr(Space, "allocate", watched)
    return totals


def pretend_free(monkeypatch, free):
    usage = SimpleNamespace(total=20_000, free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_memory_limit_is_exact_however_often_edges_repeat(tmp_path, totals, kind, directed):
    edges = edges_of(kind) * 4
    size = build(tmp_path, edges, directed)[0].shape.total_bytes
    assert max(totals) == size
    built, path = build(tmp_path, edges, directed, memory_limit=size)
    check(built, path, edges, directed=directed, reverse=True)

    totals.clear()
    with pytest.raises(ResourceExhaustedError, match="--memory-limit"):
        build(tmp_path, edges, directed, memory_limit=size - 1)
    assert max(totals) < size


@pytest.mark.parametrize("count", [10**15, 10**30])
def test_a_huge_range_is_refused_at_once(tmp_path, count):
    builder, _ = builder_in(tmp_path)
    with builder, pytest.raises(ResourceExhaustedError, match="--memory-limit"):
        builder.add_vertex_range(1, count)


@pytest.mark.parametrize("kind", KINDS)
def test_too_many_edges_are_refused_while_they_arrive(tmp_path, kind):
    pairs = itertools.product(map(KINDS[kind], range(40)), repeat=2)
    builder, _ = builder_in(tmp_path, memory_limit=4000)
    with builder:
        add(builder, list(itertools.islice(pairs, 900)))
        with pytest.raises(ResourceExhaustedError, match="--memory-limit"):
            add(builder, list(itertools.islice(pairs, 300)))


def test_too_much_text_is_refused_while_it_arrives(tmp_path):
    builder, _ = builder_in(tmp_path, memory_limit=4000)
    with builder, pytest.raises(ResourceExhaustedError, match="--memory-limit"):
        builder.add_vertices(pa.array([letter * 1000 for letter in "abcd"]))


def test_a_range_of_too_many_vertices(tmp_path):
    builder, _ = builder_in(tmp_path)
    with builder:
        builder.add_vertex_range(1, MAX_VERTICES)
        with pytest.raises(ResourceExhaustedError, match="more than 4,294,967,295 vertices"):
            builder.add_vertex_range(1, MAX_VERTICES + 1)


@pytest.mark.parametrize("kind", KINDS)
def test_too_many_vertices_among_the_edges(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_VERTICES", 100)
    build(tmp_path, edges_of(kind, 100))
    with pytest.raises(ResourceExhaustedError, match="more than 100 vertices"):
        build(tmp_path, edges_of(kind, 101))


def test_the_disk_is_never_filled(tmp_path, monkeypatch):
    pretend_free(monkeypatch, 1100)
    with pytest.raises(ResourceExhaustedError, match=r"disk is full.*--temp-dir"):
        build(tmp_path, edges_of("range"))
    assert not spill_sizes(tmp_path)


@pytest.mark.parametrize(
    ("code", "expected"), [(errno.ENOSPC, ResourceExhaustedError), (errno.EIO, OSError)]
)
def test_a_failed_write(tmp_path, monkeypatch, code, expected):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "pwrite", fail)
    with pytest.raises(expected):
        build(tmp_path, edges_of("range"))


def test_short_reads_and_writes_are_continued(tmp_path, monkeypatch):
    write, read = os.pwrite, os.preadv
    monkeypatch.setattr(os, "pwrite", lambda fd, data, at: write(fd, data[:21], at))
    monkeypatch.setattr(os, "preadv", lambda fd, views, at: read(fd, [views[0][:13]], at))
    check(*build(tmp_path, edges_of("sparse")), edges_of("sparse"), reverse=True)


def test_an_input_that_unpacks_beyond_disk_and_memory(tmp_path, monkeypatch):
    pretend_free(monkeypatch, 6000)
    builder, _ = builder_in(tmp_path, memory_limit=2000)
    with builder:
        builder.progress(7000)
        with pytest.raises(ResourceExhaustedError, match=r"unpacks.*--memory-limit"):
            builder.progress(7001)


def test_ids_that_lie_close_spill_as_32_bits_and_the_log_shrinks_as_runs_grow(tmp_path):
    count, held = 5000 * SCALE, []
    ends = np.random.default_rng(0).integers(1000, size=(2, count)) + 2**60
    tuning = Tuning(block=SCALE * 8, run=SCALE * 256, stride=4)
    builder, _ = builder_in(tmp_path, checkpoint=lambda: note(), tuning=tuning)
    calls = itertools.count()

    def note():
        if next(calls) % 10 == 0:
            held.append(sum(spill_sizes(tmp_path)))

    with builder:
        builder.add_edges(*ends)
        builder.finish(directed=True, reverse=False)
    assert 8 * count <= max(held) < 12 * count


@pytest.mark.parametrize("kind", KINDS)
def test_cancelling_at_any_point_leaves_no_file_or_thread(tmp_path, kind):
    calls = itertools.count()
    build(tmp_path, edges_of(kind), checkpoint=lambda: next(calls))
    total, open_files = next(calls), []
    # The number of checkpoints varies a little, since strings are sorted by a random sample.
    for last in range(0, total - 20, total // (4 * SCALE) + 1):

        def checkpoint(calls=itertools.count(), last=last):  # noqa: B008
            if next(calls) == last:
                open_files.append(len(spill_sizes(tmp_path)))
                raise CancelledError("cancelled")

        with pytest.raises(CancelledError):
            build(tmp_path, edges_of(kind), checkpoint=checkpoint)
        assert not spill_sizes(tmp_path)
        assert not any(each.name.startswith("traceless-sort") for each in threading.enumerate())
    assert max(open_files) >= 2


@compiled_only
@pytest.mark.parametrize("spread", [1, 2**40])
def test_private_memory_does_not_follow_the_input(tmp_path, spread):
    warm_up(tmp_path)
    ends = np.random.default_rng(0).integers(2**19, size=(2, 2**20)) * spread
    builder, _ = builder_in(
        tmp_path, tuning=Tuning(2**11, run=2**15, stride=2**7, directory_bits=6)
    )
    tracemalloc.start()
    try:
        with builder:
            builder.add_edges(*ends)
            builder.finish(directed=True, reverse=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < ends.nbytes / 8


@compiled_only
def test_warm_up_leaves_nothing_to_compile(tmp_path):
    script = """
import pathlib, sys
from tests.builder.test_limits import KINDS, build, edges_of, warm_up
from traceless_server.kernels.building import arcs, integers, radix, strings

def compiled():
    found = (each for module in (arcs, integers, radix, strings) for each in vars(module).values())
    kernels = (each for each in found if getattr(each, "targetoptions", {}).get("nogil"))
    return {each: len(each.signatures) for each in kernels}

warm_up(pathlib.Path(sys.argv[1]))
before = compiled()
assert set(before.values()) == {1}, before
for kind in KINDS:
    build(pathlib.Path(sys.argv[1]), edges_of(kind) * 10, directed=False, memory_limit=8000)
assert compiled() == before
"""
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=root, check=True)
