"""Kill workers under many clients, and check every answer: `python -m benchmarks.soak`.

Clients mix walks on every engine with batches of questions, and cancel, time out and stall, while
the graph is replaced, updated or dropped, and the shared-memory folder is deleted, again and again.
Each load makes it plain or compact at random, and so does each update that does not keep it as is.
SciPy is the oracle. The exit status is 1 after a wrong answer, a stream that ends early without an
error, an unexpected error or a changed buffer.
"""

import argparse
import contextlib
import http.client
import itertools
import multiprocessing
import random
import shutil
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import traceless
from benchmarks import graphs
from benchmarks.serving import Served, narrow_client, serve
from benchmarks.soak_oracle import QUESTIONS, SOURCES, Oracle
from traceless import errors

ENGINES = ("auto", "auto", "in-place", "in-place", "read-only", "paper")
HABITS = ("read", "read", "small", "cancel", "stall", "deadline", *["question"] * 5)
PAPER_REFUSAL = "the paper engine needs plain rows"


class Crowd:
    """Clients that ask until `stop` is set, and what became of their calls."""

    def __init__(self, address: str, oracles: list[Oracle], pause: float) -> None:
        self._address, self._oracles, self._pause = address, oracles, pause
        self._lock, self.stop = threading.Lock(), threading.Event()
        self.outcomes: Counter[str] = Counter()
        self.faults: list[str] = []
        self._drops = 0
        """Counts up at each drop and at the end of the load after it, and so is odd between."""

    def client(self, seed: int) -> None:
        rng = random.Random(seed)
        while not self.stop.wait(rng.uniform(0, 2 * self._pause)):
            # A new connection each time, so that replacement workers get their share.
            with self._connect(narrow=(habit := rng.choice(HABITS)) == "stall") as client:
                drops = self._drops
                try:
                    outcome = self._ask(client.graph("soak"), habit, rng)
                except errors.UnavailableError:
                    outcome = "cut off by a kill, with an error"
                except Exception as error:
                    was_dropped = drops % 2 or drops != self._drops
                    if habit == "deadline" and isinstance(error, errors.DeadlineExceededError):
                        outcome = "timed out on purpose"
                    elif was_dropped and isinstance(error, errors.GraphNotFoundError):
                        outcome = "not found, during a drop"
                    elif isinstance(error, errors.UnsupportedError) and PAPER_REFUSAL in str(error):
                        outcome = "compact, and refused by the paper engine"
                    else:
                        outcome = "faults"
                        self.faults.append(repr(error))
            with self._lock:
                self.outcomes[outcome] += 1

    def replacer(self, seconds: float) -> None:
        """Load each graph in turn under the one name. Now and then drop it first, or update it."""
        rng = random.Random(0)
        for turn, oracle in enumerate(itertools.cycle(self._oracles), 1):
            if self.stop.wait(seconds) and not self._drops % 2:
                return
            with self._connect() as client:
                try:
                    outcome = "graph replaced"
                    if not turn % 4 and not self._drops % 2:
                        self._drops, outcome = self._drops + 1, "graph dropped and loaded"
                        client.drop("soak")
                    if turn % 4 in (1, 2) and not self._drops % 2:
                        outcome, old = "graph updated", [o.edges for o in self._oracles]
                        graph, compact = client.graph("soak"), rng.choice((None, False, True))
                        graph.update(oracle.edges, tuple(np.concatenate(old, 1)), compact=compact)
                    else:
                        graph = _load(client, oracle, compact=rng.random() < 0.5)
                    outcome += ", compact" if graph.info.compact else ", plain"
                    self._drops += self._drops % 2
                except errors.UnavailableError:
                    outcome = "change cut off by a kill, with an error"
            with self._lock:
                self.outcomes[outcome] += 1

    def remover(self, folder: Path, seconds: float) -> None:
        """Delete the shared memory file by file, as systemd's RemoveIPC does."""
        while not self.stop.wait(seconds):
            for entry in folder.iterdir():
                shutil.rmtree(entry, ignore_errors=True)
            with self._lock:
                self.outcomes["shared memory deleted"] += 1

    def _connect(self, *, narrow: bool = False) -> traceless.Client:
        return (
            narrow_client(self._address, 300)
            if narrow
            else traceless.connect(self._address, timeout=300)
        )

    def _ask(self, graph: traceless.Graph, habit: str, rng: random.Random) -> str:
        if habit != "question":
            return self._walk(graph, habit, rng)
        question = rng.choice(QUESTIONS)
        if not any(map(question(graph, rng), self._oracles)):
            raise AssertionError(f"a wrong answer to {question.__name__}")
        return f"right: {question.__name__}"

    def _walk(self, graph: traceless.Graph, habit: str, rng: random.Random) -> str:
        order = "bfs" if habit == "small" else rng.choice(("bfs", "dfs"))
        source, max_depth = rng.choice(SOURCES), 2 if habit == "small" else None
        options: dict[str, Any] = {"engine": rng.choice(ENGINES), "max_depth": max_depth}
        if habit == "deadline":
            options["timeout"] = rng.uniform(0.001, 0.05)
        asked, seen = f"{order} from {source} with {options}", np.zeros(graph.info.vertices, bool)
        fitting, done = self._oracles, 0
        with getattr(graph, order)(source, **options) as walk:
            for batch in walk.batches():
                fitting = [o for o in fitting if o.goes_on(order, source, batch, done)]
                seen[batch.vertex], done = True, done + len(batch)
                if not fitting or np.count_nonzero(seen) != done:
                    raise AssertionError(f"a wrong answer to {asked}")
                if habit == "cancel" and rng.random() < 0.5:
                    return "cancelled"
                if habit == "stall" and done == len(batch):
                    self.stop.wait(rng.uniform(0.2, 3))
        if not any(done == walk.summary.visited == o.size(source, max_depth) for o in fitting):
            raise AssertionError(f"a silently short answer to {asked}")
        return f"right: {walk.summary.engine}{', after a stall' if habit == 'stall' else ''}"


def _load(client: traceless.Client, oracle: Oracle, *, compact: bool) -> traceless.Graph:
    ids = np.arange(oracle.n)
    return client.load(
        "soak", oracle.edges, vertices=ids, reverse=True, compact=compact, replace=True
    )


def _kill_the_busiest(supervisor: int) -> bool:
    """Kill the worker with the most connections, but never the last one that listens."""
    serving = {}
    for worker in psutil.Process(supervisor).children():
        with contextlib.suppress(psutil.Error):
            states = [connection.status for connection in worker.net_connections("tcp")]
            if psutil.CONN_LISTEN in states:
                serving[worker] = states.count(psutil.CONN_ESTABLISHED)
    if len(serving) < 2 or not any(serving.values()):
        return False
    victim = max(serving, key=serving.__getitem__)
    victim.kill()
    victim.wait(60)
    return True


def _kill_workers(server: Served, crowd: Crowd, options: argparse.Namespace) -> int:
    """From another process, since the clients' threads keep this one's GIL busy."""
    kills, deadline = 0, time.monotonic() + options.seconds
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as killer:
        while kills < options.kills and time.monotonic() < deadline and not crowd.faults:
            time.sleep(options.kill_every)
            if killer.submit(_kill_the_busiest, server.supervisor.pid).result():
                kills += 1
                if kills % 50 == 0:
                    print(f"{kills} kills, {crowd.outcomes.total()} calls", file=sys.stderr)
    return kills


def _recoveries(server: Served) -> int:
    """Read the metric from the one port that the supervisor listens on."""
    sockets = server.supervisor.net_connections("tcp")
    port = next(s.laddr[1] for s in sockets if s.status == psutil.CONN_LISTEN and s.laddr)
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as page:
        page.request("GET", "/metrics")
        text = page.getresponse().read().decode()
    return int(float(text.partition("\ntraceless_recoveries_total ")[2].split()[0]))


def soak(options: argparse.Namespace) -> list[str]:
    """Return the faults."""
    oracles, began = [Oracle(options.vertices, seed) for seed in (1, 2)], time.monotonic()
    settings = ["--workers", str(options.workers), "--metrics-listen", "127.0.0.1:0"]
    with serve(*settings) as server, traceless.connect(server.address, timeout=300) as client:
        graph = _load(client, oracles[-1], compact=True)
        crowd = Crowd(server.address, oracles, options.pause)
        with ThreadPoolExecutor(options.clients + 2) as pool:
            clients = [pool.submit(crowd.client, seed) for seed in range(options.clients)]
            clients.append(pool.submit(crowd.replacer, options.replace_every))
            clients.append(pool.submit(crowd.remover, server.shm_dir, options.delete_every))
            try:
                kills = _kill_workers(server, crowd, options)
            finally:
                crowd.stop.set()
        for finished in clients:
            finished.result()
        intact, recoveries = graph.verify(), _recoveries(server)
    print(
        f"{options.clients} clients, {options.workers} workers, {graph.info.vertices:,} vertices, "
        f"{graph.info.arcs:,} arcs, {time.monotonic() - began:.0f} s"
    )
    rows = [*sorted(crowd.outcomes.items()), ("workers killed", kills), ("recoveries", recoveries)]
    for name, count in rows:
        print(f"{count:8,}  {name}")
    print(f"buffer verified: {intact}")
    demands = {
        "the buffer differs from its checksum": intact,
        f"time ran out after {kills} kills": kills == options.kills or bool(crowd.faults),
        "no call was answered": any(name.startswith("right") for name in crowd.outcomes),
    }
    return crowd.faults + [fault for fault, is_met in demands.items() if not is_met]


def _pss(server: Served) -> tuple[int, int]:
    """Return the server's proportional set size, and the part of it that is shared memory."""
    totals = Counter[str]()
    for process in (server.supervisor, *server.workers()):
        for line in Path(f"/proc/{process.pid}/smaps_rollup").read_text().splitlines()[1:]:
            name, size, _ = line.split()
            totals[name] += 1024 * int(size)
    return totals["Pss:"], totals["Pss_Shmem:"]


def _pss_under(server: Served, clients: int) -> tuple[int, int]:
    """Measure while each client is in the middle of an in-place walk, or has it spooled."""
    with contextlib.ExitStack() as stack:
        for _ in range(clients):
            graph = stack.enter_context(traceless.connect(server.address)).graph("large")
            graph.verify()  # reads every page, so that the worker's share of them counts
            walk = stack.enter_context(graph.dfs(0, engine="in-place", limit=500_000))
            next(walk)
        return _pss(server)


def memory(options: argparse.Namespace) -> list[str]:
    """Print the memory table, and return the faults."""
    sample, faults = graphs.uniform(options.large_vertices), []
    print("workers  clients  buffer MiB  shared PSS MiB  total PSS MiB")
    for workers in (1, 2):
        with serve("--workers", str(workers)) as server, traceless.connect(server.address) as owner:
            size = owner.load("large", (sample.sources, sample.targets)).info.memory_bytes
            for clients in (1, options.clients):
                total, shared = _pss_under(server, clients)
                cells = f"{size / 2**20:10.0f}  {shared / 2**20:14.0f}  {total / 2**20:13.0f}"
                print(f"{workers:7}  {clients:7}  {cells}", flush=True)
                if not 0.9 * size < shared < 1.1 * size + 2**20:
                    faults.append(f"{shared:,} bytes are shared for a graph of {size:,}")
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--clients", type=int, default=64)
    add("--kills", type=int, default=500)
    add("--workers", type=int, default=4, help="two or more")
    add("--seconds", type=float, default=3600, help="fail if the kills take longer")
    add("--pause", type=float, default=1.0, help="a client's mean time between calls")
    add("--replace-every", type=float, default=3.0, help="seconds between two loads")
    add("--kill-every", type=float, default=1.0, help="seconds between two kills")
    add(
        "--delete-every",
        type=float,
        default=5.0,
        help="seconds between two losses of shared memory",
    )
    add("--vertices", type=int, default=50_000, help="of the graph that is walked during kills")
    add("--large-vertices", type=int, default=2**22, help="for the memory table; 0 skips it")
    options = parser.parse_args()
    if options.workers < 2:
        parser.error("--workers must be 2 or more")
    faults = soak(options) + (memory(options) if options.large_vertices else [])
    for fault in faults:
        print(f"FAULT: {fault}")
    print(f"{len(faults)} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
