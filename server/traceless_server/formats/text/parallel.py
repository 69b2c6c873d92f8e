"""Parses a few blocks ahead on other threads. NumPy and pyarrow release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from traceless.errors import InputError

Item = TypeVar("Item")
Parsed = TypeVar("Parsed")

_THREADS = 2
_AHEAD = 3
_KEPT_BYTES = 8 << 20


def parse_ahead(
    items: Iterable[Item],
    parse: Callable[[Item], Parsed],
    consume: Callable[[Parsed], None],
    size: Callable[[Item], int],
    large: int = 2 << 20,
) -> None:
    """Run `consume(parse(item))` for each item in order, with only `parse` off this thread.

    Of several faults the earliest in the file is raised. Nothing is read beyond a `large` item
    until it is consumed, so that at most one very long line is in memory.
    """
    pending: deque[Future[Parsed]] = deque()
    remaining = iter(items)

    def drain(keep: int) -> None:
        while len(pending) > keep:
            consume(pending.popleft().result())

    first = next(remaining, None)
    if first is None:
        return
    consume(parse(first))
    del first
    # Having once freed a large allocation, glibc keeps that much for reuse. Otherwise it hands
    # each block's arrays back to the kernel, and page faults take a quarter of the time.
    np.empty(_KEPT_BYTES, np.uint8)
    with ThreadPoolExecutor(_THREADS, "traceless-parse") as pool:
        while True:
            try:
                item = next(remaining, None)
            except InputError:
                drain(0)
                raise
            if item is None:
                break
            pending.append(pool.submit(parse, item))
            drain(0 if size(item) > large else _AHEAD)
        drain(0)
