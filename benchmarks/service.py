"""The service, from a Python client on loopback: streaming, small queries and many clients."""

import argparse
import functools
import itertools
import multiprocessing
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
import numpy as np
import pyarrow as pa
from scipy.sparse import csgraph

import traceless
import traceless_server
from benchmarks import graphs
from benchmarks.bare import bare_server
from benchmarks.report import interleaved, milliseconds, print_table, require
from benchmarks.serving import serve
from traceless.contract.operations import SERVICE
from traceless.v1 import traceless_pb2 as pb

Bare = Callable[[list[int]], Callable[[], int]]
CLIENTS = 16


def load_sample(
    client: traceless.Client, name: str, sample: graphs.Sample, *, reverse: bool = False
) -> traceless.Graph:
    edges, vertices = (sample.sources, sample.targets), np.arange(sample.n)
    return client.load(
        name, edges, vertices=vertices, directed=sample.directed, reverse=reverse, replace=True
    )


def _stream(graph: traceless.Graph, source: int) -> int:
    return sum(len(batch.vertex) for batch in graph.bfs(source).batches())


def _count(graph: traceless.Graph, source: int) -> int:
    return graph.bfs(source).count().visited


def _message_sizes(address: str, name: str, source: int) -> list[int]:
    request = pb.TraverseRequest(graph=name, order=pb.ORDER_BFS, sources=pb.Ids(integers=[source]))
    with grpc.insecure_channel(address) as channel:
        method: Any = channel.unary_stream(f"/{SERVICE.full_name}/Traverse")
        return [len(message) for message in method(request.SerializeToString())]


def streaming(
    client: traceless.Client, address: str, bare: Bare, shrink: int
) -> Iterator[list[str]]:
    # The star's walk costs least for each event, so it shows the rate of the sending itself.
    for name, (generate, n) in (graphs.MAIN | {"star": (graphs.star, 10**7)}).items():
        sample = generate(n // shrink)
        matrix, graph = sample.matrix(), load_sample(client, "streamed", sample)
        source = graphs.first_source(matrix)
        local = functools.partial(csgraph.breadth_first_order, matrix, source, True, False)
        require(_stream(graph, source) == len(local()), "the stream and SciPy disagree")
        sizes = _message_sizes(address, "streamed", source)
        runs: dict[str, Callable[[], object]] = {
            "stream": functools.partial(_stream, graph, source),
            "kernel": functools.partial(_count, graph, source),
            "bare": bare(sizes),
            "scipy": local,
        }
        t = interleaved(runs, 9)
        yield [
            name,
            f"{sum(sizes) / 1e6:.0f} MB",
            *(milliseconds(t[key]) for key in runs),
            f"{t['scipy'] / t['stream']:.2f}x",
            f"{t['bare'] / t['stream']:.0%}",
        ]
    client.drop("streamed")


def _stream_ids(graph: traceless.Graph, source: int | str, fields: list[str]) -> int:
    batches = graph.bfs(source, fields=fields).batches()
    return sum(len(getattr(batch, field)) for batch in batches for field in fields)


def strings(client: traceless.Client, n: int) -> Iterator[list[str]]:
    """The same graph twice. The strings are padded, so that they sort as the integers do."""
    sample, texts = graphs.uniform(n), pa.array([f"user-{i:07}" for i in range(n)])
    numbered = load_sample(client, "integers", sample)
    edges = pa.table({"source": texts.take(sample.sources), "target": texts.take(sample.targets)})
    named = client.load("strings", edges, vertices=texts)
    for fields in (["vertex"], ["kind", "vertex", "parent", "depth"]):
        runs = {
            "integers": functools.partial(_stream_ids, numbered, 0, fields),
            "strings": functools.partial(_stream_ids, named, texts[0].as_py(), fields),
        }
        require(runs["integers"]() == runs["strings"](), "the two graphs differ")
        t = interleaved(runs, 9)
        yield [
            ", ".join(fields),
            *map(milliseconds, t.values()),
            f"{t['strings'] / t['integers']:.2f}x",
        ]
    client.drop("integers")
    client.drop("strings")


def two_hops(graph: traceless.Graph, seed: int = 0) -> Callable[[], object]:
    """Return a query that starts somewhere else each time, so that no cache knows the answer."""
    sources = np.random.default_rng(seed).integers(graph.info.vertices, size=100_000).tolist()
    turns = itertools.cycle(sources)
    return lambda: graph.bfs(next(turns), max_depth=2).collect()


def _first_batch(graph: traceless.Graph, sources: int | None) -> float:
    start = time.perf_counter()
    with graph.dfs(sources) as walk:
        next(batches := walk.batches())
        seconds = time.perf_counter() - start
    del batches
    graph.dfs(0, limit=1, engine="in-place").count()  # waits for the restore
    return seconds


def latency(client: traceless.Client, bare: Bare, n: int) -> Iterator[list[str]]:
    small = load_sample(client, "small", graphs.uniform(n // 10), reverse=True)
    large = load_sample(client, "large", graphs.uniform(n), reverse=True)
    empty = bare([0])
    runs = {"empty": empty, "small": two_hops(small), "large": two_hops(large)}
    local = traceless_server.open(graphs.uniform(n // 10).matrix(), reverse=True)
    runs["local"] = two_hops(local)
    runs["nothing"] = lambda: large.bfs(0, limit=0).collect()
    # Blocks of calls, and not single ones: a server that has just sat idle answers more slowly.
    blocks = [{k: interleaved({k: run}, 200)[k] for k, run in runs.items()} for _ in range(15)]
    t = {key: statistics.median(block[key] for block in blocks) for key in runs}
    local.close()
    t["first"] = statistics.median(_first_batch(large, None) for _ in range(101))
    t["from"] = statistics.median(_first_batch(large, 0) for _ in range(101))
    for key, label in {
        "empty": "An empty streaming call on bare grpcio",
        "nothing": "A Traceless query with an empty answer",
        "small": f"Two hops, {small.info.vertices:,} vertices",
        "local": "The same in-process",
        "large": f"Two hops, {large.info.vertices:,} vertices",
        "first": "First batch of a whole-graph DFS on that",
        "from": "First batch of a DFS from one vertex",
    }.items():
        yield [label, milliseconds(t[key]), f"{t[key] / t['empty']:.2f}x"]


def _ask_until(address: str, seeds: range, start: float, seconds: float) -> list[float]:
    """Run one client for each seed, each on a thread and a connection of its own."""

    def one_client(seed: int) -> list[float]:
        with traceless.connect(address) as client:
            query, times = two_hops(client.graph("large"), seed), []
            time.sleep(max(start - time.time(), 0))
            while (before := time.time()) < start + seconds:
                query()
                times.append(time.time() - before)
            return times

    with ThreadPoolExecutor(len(seeds)) as threads:
        return list(itertools.chain.from_iterable(threads.map(one_client, seeds)))


def _walk_until(graph: traceless.Graph, stop: threading.Event) -> int:
    walks = 0
    while not stop.is_set():
        graph.bfs().count()
        walks += 1
    return walks


def crowd(workers: int, n: int, seconds: float) -> Iterator[list[object]]:
    with (
        serve("--workers", str(workers)) as server,
        traceless.connect(server.address) as client,
        multiprocessing.get_context("spawn").Pool(2) as pool,
        ThreadPoolExecutor(1) as walker,
    ):
        graph = load_sample(client, "large", graphs.uniform(n))
        for with_walks in (False, True):
            start, stop = time.time() + 3, threading.Event()
            jobs = [(server.address, range(i, CLIENTS, 2), start, seconds) for i in range(2)]
            pending = pool.starmap_async(_ask_until, jobs)
            time.sleep(start - time.time())
            walks = walker.submit(_walk_until, graph, stop) if with_walks else None
            try:
                times = np.concatenate(pending.get(seconds + 60))
            finally:
                stop.set()
            beside = f"{walks.result() / seconds:.1f}" if walks else "none"
            percentiles = map(milliseconds, np.percentile(times, [50, 99]))
            yield [workers, beside, f"{len(times) / seconds:,.0f}", *percentiles]


def main() -> None:
    parts = ["streaming", "strings", "latency", "crowd"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--shrink", type=int, default=1, help="divide each graph's size by this")
    parser.add_argument("--seconds", type=float, default=5, help="how long the clients keep on")
    options = parser.parse_args()
    n = graphs.MAIN["uniform"][1] // options.shrink
    with serve() as server, traceless.connect(server.address) as client, bare_server() as bare:
        if "streaming" in options.parts:
            times = ["Streamed", "Kernel alone", "Bare grpcio", "SciPy, local"]
            print_table(
                "A whole BFS, all four columns",
                ["Graph", "Sent", *times, "SciPy over streamed", "Share of the bare rate"],
                streaming(client, server.address, bare, options.shrink),
            )
        if "strings" in options.parts:
            header = ["Columns", "Integers", "Strings", "Ratio"]
            print_table(
                "A whole BFS of the uniform graph, by type of id", header, strings(client, n)
            )
        if "latency" in options.parts:
            header = ["Call", "Median", "Over the empty call"]
            print_table("Latency on uniform graphs", header, latency(client, bare, n))
    if "crowd" in options.parts:
        print_table(
            f"Two-hop queries from {CLIENTS} clients",
            ["Workers", "Whole-graph BFS a second, beside", "Queries a second", "p50", "p99"],
            itertools.chain.from_iterable(crowd(w, n, options.seconds) for w in (1, 2)),
        )


if __name__ == "__main__":
    main()
