"""Parses a few blocks ahead on other threads. NumPy and pyarrow release the GIL."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

import numpy as np

from traceless.errors import InputError
from traceless_server.formats.text.blocks import Block

Parsed = TypeVar("Parsed")

_THREADS = 2
_AHEAD = 3
_LARGE_BYTES = 2 << 20
_KEPT_BYTES = 8 << 20


def parse_ahead(blocks: Iterator[Block], parse: Callable[[Block], Parsed]) -> Iterator[Parsed]:
    """Yield `parse(block)` for each block in order. Leaving the loop waits for the threads.

    Of several faults the earliest in the file is raised. Nothing is read beyond a large block
    until its result is taken, so that at most one very long line is in memory.
    """
    yield from map(parse, islice(blocks, 1))
    # Having once freed a large allocation, glibc keeps that much for reuse. Otherwise it hands
    # each block's arrays back to the kernel, and page faults take a quarter of the time.
    np.empty(_KEPT_BYTES, np.uint8)
    pending: deque[Future[Parsed]] = deque()

    def drain(keep: int) -> Iterator[Parsed]:
        while len(pending) > keep:
            yield pending.popleft().result()

    with ThreadPoolExecutor(_THREADS, "traceless-parse") as pool:
        while True:
            try:
                block = next(blocks, None)
            except InputError:
                yield from drain(0)
                raise
            if block is None:
                break
            pending.append(pool.submit(parse, block))
            yield from drain(0 if len(block.data) > _LARGE_BYTES else _AHEAD)
        yield from drain(0)
