"""Runs of consecutive vertices, as batches."""

from collections.abc import Generator, Iterable

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels.sift import VISITED
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.engines import LARGEST_BATCH


def all_but(
    run: Run, blocked: Array, size: int = LARGEST_BATCH, dtype: type = np.uint32
) -> Generator[Array, None, None]:
    """Yield the names that are not among these, in ascending order and in one batch or more."""
    end = run.graph.shape.vertices + 1
    for first in range(1, max(end, 2), size):
        run.check()
        names: Array = np.arange(first, min(first + size, end), dtype=dtype)
        low, high = blocked.searchsorted([first, first + len(names)])
        yield np.delete(names, blocked[low:high] - first) if low < high else names


def in_batches(run: Run, spans: Iterable[range]) -> Batches:
    """Yield these names as a column `vertex`, and count them. There is always one batch."""
    for span in spans:
        run.tally[VISITED] += len(span)
        for first in span[::LARGEST_BATCH]:
            run.check()
            last = min(first + LARGEST_BATCH, span.stop)
            yield {"vertex": np.arange(first, last, dtype=np.uint32)}
    if not run.tally[VISITED]:
        yield {"vertex": np.empty(0, np.uint32)}
