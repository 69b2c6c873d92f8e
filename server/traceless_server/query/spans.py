"""Runs of consecutive vertices, as batches."""

from collections.abc import Iterable

import numpy as np

from traceless_server.kernels.sift import VISITED
from traceless_server.query.engines import LARGEST_BATCH
from traceless_server.query.run import Batches, Run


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
