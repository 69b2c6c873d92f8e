"""The operations of `machine` that compile to vector instructions."""

import itertools

import numba
import numpy as np
import pytest

from traceless_server.kernels import instructions, machine, numba_internals


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("gathers", sorted({False, instructions.has_fast_gathers()}))
def test_keep_outside_compiles_to_what_its_python_says(gathers, monkeypatch):
    monkeypatch.setattr(instructions, "has_fast_gathers", lambda: gathers)
    compiled = numba.njit(lambda c, k, v, first, place: machine.keep_outside(c, k, v, first, place))
    rng = np.random.default_rng(0)
    for _ in range(200):
        cells = np.frombuffer(rng.bytes(64), np.int64)
        pairs = rng.integers(512, size=(2, 3 * machine.LANES), dtype=np.uint32)
        place, first = sorted(rng.integers(2 * machine.LANES + 1, size=2).tolist())
        expected = pairs.copy()
        end = machine.keep_outside(cells, *expected, first, place)
        assert compiled(cells, *pairs, first, place) == end
        assert np.array_equal(pairs[:, :end], expected[:, :end])
        assert np.array_equal(*(p[:, first + machine.LANES :] for p in (pairs, expected)))


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("dtype", [np.uint32, np.uint64])
@pytest.mark.parametrize("avx2", sorted({False, "+avx2" in numba_internals.processor()[2]}))
def test_sum_gaps_compiles_to_what_its_python_says(avx2, dtype, monkeypatch):
    if not avx2:
        portable = *numba_internals.processor()[:2], ""
        monkeypatch.setattr(numba_internals, "processor", lambda: portable)
    compiled = numba.njit(lambda o, f, w, c, s, t, p: machine.sum_gaps(o, f, w, c, s, t, p))
    rng = np.random.default_rng(0)
    for width, first, count in itertools.product(range(33), range(16), range(1, 9)):
        octets = rng.integers(255 * (count == 7), 256, first // 8 + 36, np.uint8)
        total, place = int(rng.integers(-(2**33), 2**33)), int(rng.integers(4))
        target = rng.integers(np.iinfo(dtype).max, size=machine.GROUP + 4, dtype=dtype)
        expected, given = target.copy(), (octets, first, width, count, total)
        assert compiled(*given, target, place) == machine.sum_gaps(*given, expected, place)
        assert target.tolist() == expected.tolist()
    assert ("llvm.x86.avx2.permd" in compiled.inspect_llvm(compiled.signatures[0])) == avx2


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_cheapest_groups_compiles_to_what_its_python_says():
    """128 numbers of 32 bits have the highest cost, which must still fit 16 bits."""
    compiled = numba.njit(lambda w, count, charge, p: machine.cheapest_groups(w, count, charge, p))
    rng = np.random.default_rng(0)
    for count, least in itertools.product([*range(1, 20), 127, 128], (0, 20, 32)):
        widths = rng.integers(least, 33, machine.GROUP + count, np.uint16)
        plans, expected = np.ones((2, count + 1), np.uint16)
        compiled(widths, count, 24, plans)
        machine.cheapest_groups(widths, count, 24, expected)
        assert plans.tolist() == expected.tolist()
