"""What a crowd costs everyone else: stalled streams, and many small graphs."""

import argparse
import contextlib
import resource
import statistics
import time
from collections.abc import Callable

import numpy as np

import traceless
from benchmarks.serving import Served, narrow_client, serve

_IDLE_SECONDS = 5.0


def _path(vertices: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(vertices - 1), np.arange(1, vertices)


def _median_ms(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return 1e3 * statistics.median(times)


def _idle_percent(server: Served) -> float:
    """Return the worker's share of one processor while nobody asks anything."""
    (worker,) = server.workers()
    time.sleep(2)
    worker.cpu_percent()
    time.sleep(_IDLE_SECONDS)
    return worker.cpu_percent()


def stalled_streams(count: int) -> None:
    """Each stalls in a read-only walk, and so holds its graph's lease and scratch memory."""
    print("stalled  idle CPU %  two hops ms  read-only walk ms  in-place stream ms")
    with serve("--max-queries", str(count + 100)) as server, contextlib.ExitStack() as stack:
        client = stack.enter_context(traceless.connect(server.address))
        client.load("stalled", _path(400_000))
        other, streams = client.load("other", _path(1_000_000)), 0
        for wanted in (0, count):
            while streams < wanted:
                graph = stack.enter_context(narrow_client(server.address)).graph("stalled")
                for _ in range(50):
                    next(stack.enter_context(graph.bfs(0, engine="read-only")))
                    streams += 1
            idle = _idle_percent(server)
            hops = _median_ms(lambda: other.bfs(0, max_depth=2).collect(), 500)
            walk = _median_ms(lambda: other.bfs(0, engine="read-only").count(), 21)
            stream = _median_ms(lambda: other.bfs(0, engine="in-place").collect(), 21)
            print(
                f"{streams:7,}  {idle:10.1f}  {hops:11.2f}  {walk:17.1f}  {stream:18.1f}",
                flush=True,
            )


def small_graphs(count: int) -> None:
    """The server may have 1,024 files open. A first query is one on a graph that is not mapped."""
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))
    print("graphs  idle CPU %  load ms  first query ms  list ms")
    with serve() as server, traceless.connect(server.address) as client:
        names: list[str] = []

        def load() -> None:
            names.append(f"g{len(names)}")
            client.load(names[-1], _path(10))

        for wanted in (count // 50, count):
            while len(names) < wanted - 100:
                load()
            loading, fresh = _median_ms(load, 100), [client.graph(name) for name in names[-100:]]
            first = _median_ms(lambda: fresh.pop().bfs(0).count(), 100)  # noqa: B023
            listing, idle = _median_ms(client.graphs, 3), _idle_percent(server)
            print(
                f"{len(names):6,}  {idle:10.1f}  {loading:7.1f}  {first:14.2f}  {listing:7.0f}",
                flush=True,
            )
        right = sum(client.graph(name).bfs(0).count().visited == 10 for name in names)
        print(f"{right:,} of {len(client.graphs()):,} graphs then answered rightly")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--streams", type=int, default=1000, help="0 skips them")
    parser.add_argument("--graphs", type=int, default=10_000, help="0 skips them")
    options = parser.parse_args()
    if options.streams:
        stalled_streams(options.streams)
    if options.graphs:
        small_graphs(options.graphs)


if __name__ == "__main__":
    main()
