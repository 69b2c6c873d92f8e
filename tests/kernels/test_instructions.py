"""The one operation of `machine` that compiles differently on different processors."""

import numba
import numpy as np
import pytest

from traceless_server.kernels import instructions, machine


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
