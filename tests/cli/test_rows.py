"""Lines of integers, which NumPy formats, beside Python's own formatting."""

import numpy as np
import pytest

from traceless.cli.output.cells import lines


@pytest.mark.parametrize("dtype", [np.int64, np.uint32])
@pytest.mark.parametrize("bits", [0, 3, 14, 27, 40, 63])
def test_integers_of_every_length(dtype, bits):
    limits, rng = np.iinfo(dtype), np.random.default_rng(bits)
    edges = [
        sign * (10**power + step) for power in range(19) for step in (-1, 0) for sign in (1, -1)
    ]
    numbers = [*rng.integers(-(2**bits), 2**bits, 700).tolist(), *edges, limits.min, limits.max]
    numbers = [n for n in numbers if limits.min <= n <= limits.max and abs(n) <= 2**bits]
    column = np.array(numbers, dtype)
    expected = "".join(f'{{"é":{a},{b}\n' for a, b in zip(numbers, numbers[::-1], strict=True))
    assert lines('{"é":', column, ",", column[::-1], "\n") == expected.encode()
