"""Helper threads for kernels, which release the GIL. No result depends on how many there are."""

import contextlib
import itertools
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any


def _name_thread() -> None:
    """For `top -H` and the like."""
    with contextlib.suppress(OSError):
        Path("/proc/thread-self/comm").write_text("traceless-help")


class Team:
    """The helpers that the queries of one process share. They start when first needed.

    `most` counts a query's own thread too. `idle_cores`, if given, tells how many cores have
    nothing to run, and no more helpers than that are put to work.
    """

    def __init__(self, most: int = 1, idle_cores: Callable[[], int] | None = None) -> None:
        self._most, self._idle_cores = most, idle_cores
        self._pools: dict[int, ThreadPoolExecutor] = {}
        """By process, since a forked child does not have its parent's threads."""

    def helpers(self, busy: int = 0) -> int:
        """Return how many helpers a query should use now, given that `busy` ones work for it."""
        if self._most == 1 or self._idle_cores is None:
            return self._most - 1
        return min(self._most - 1, busy + self._idle_cores())

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Offer a call to the helpers. If none has begun it, the caller can cancel it."""
        offer: Future[Any] = Future()

        def take_up() -> None:
            if offer.set_running_or_notify_cancel():
                try:
                    offer.set_result(function(*arguments))
                except BaseException as error:
                    offer.set_exception(error)

        if (process := os.getpid()) not in self._pools:
            self._pools.setdefault(
                process, ThreadPoolExecutor(self._most - 1, initializer=_name_thread)
            )
        # It raises if no thread can be started, but may have queued the call all the same.
        with contextlib.suppress(RuntimeError):
            self._pools[process].submit(take_up)
        return offer

    def share(self, work: Callable[[int, int], object], span: range, least: int) -> None:
        """Call `work(first, last)` on parts of a range at once, each at least `least` long."""
        parts = min(len(span) // least, 1 + self.helpers()) if len(span) >= 2 * least else 1
        bounds = [span.start + len(span) * i // parts for i in range(parts + 1)]
        own, *others = itertools.pairwise(bounds)
        offers = [self.submit(work, *part) for part in others]
        try:
            work(*own)
            for part, offer in zip(others, offers, strict=True):
                work(*part) if offer.cancel() else offer.result()
        finally:
            wait([offer for offer in offers if not offer.cancel()])


ALONE = Team()
