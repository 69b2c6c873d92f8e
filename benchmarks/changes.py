"""Updates beside a reload, and walks with a filter beside walks with none.

The graph has 34 million uniformly random edges. Loads and updates go through a server, and are
timed until the graph is durable. Each update has a thousand edges of its own.
"""

import functools
import itertools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import traceless
import traceless_server
from benchmarks.graphs import MAIN
from benchmarks.load import write_edge_list
from benchmarks.report import interleaved, mebibytes, milliseconds, print_table, require
from benchmarks.serving import Peak, resident_bytes, serve

EDGES, CHANGED, REPEATS = 2**25, 1000, 5


def updates(client: traceless.Client, worker: int, path: Path, reverse: bool) -> list[list[str]]:
    rng, new_ids = np.random.default_rng(5), itertools.count(-CHANGED, -CHANGED)
    graph = client.load("changed", path, reverse=reverse, replace=True)
    some_ids = functools.partial(rng.choice, np.concatenate(list(graph.vertices())), CHANGED)

    def add(sources: Any) -> None:
        require(graph.update(add=(sources, some_ids())).edges_added > 0.99 * CHANGED, "few are new")

    calls: dict[str, Callable[[], object]] = {
        "Reload from text": lambda: client.load("reloaded", path, reverse=reverse, replace=True),
        "Add edges": lambda: add(some_ids()),
        "Add edges from new vertices": lambda: add(np.arange(CHANGED) + next(new_ids)),
        "Remove vertices": lambda: graph.update(remove_vertices=some_ids()),
    }
    seconds, rows = interleaved(calls, REPEATS), list[list[str]]()
    for name, call in calls.items():
        with Peak(functools.partial(resident_bytes, worker)) as peak:
            call()
        speed = f"{seconds['Reload from text'] / seconds[name]:.1f}x"
        kind = ("With" if reverse else "Without") if not rows else ""
        rows.append([kind, name, milliseconds(seconds[name]), speed, mebibytes(peak.growth)])
    require(graph.verify(), "the buffer does not match its checksum")
    return rows


def filters() -> None:
    """One arc has a fifth label. Without it the filter is at work, and the walk is the same."""
    generate, n = MAIN["uniform"]
    sample, kinds = generate(n), np.array(["a", "b", "c", "d", "rare"], object)
    labels = kinds[np.random.default_rng(6).integers(4, size=len(sample.sources))]
    labels[0] = "rare"
    with traceless_server.open((sample.sources, sample.targets, labels), reverse=True) as graph:
        choices = {
            "No filter": None,
            "All labels": list(kinds),
            "All but one arc's": list(kinds[:4]),
        }
        questions: dict[str, Callable[..., object]] = {
            "BFS": lambda labels: graph.bfs(1, labels=labels, engine="in-place").count(),
            "DFS": lambda labels: graph.dfs(1, labels=labels, engine="in-place").count(),
            "Strong components": lambda labels: graph.components(strong=True, labels=labels),
            "10,000 neighbourhoods": lambda labels: graph.neighborhoods(
                np.arange(10_000), labels=labels, missing="skip"
            ).collect(),
        }
        calls = {
            (question, choice): functools.partial(ask, wanted)
            for question, ask in questions.items()
            for choice, wanted in choices.items()
        }
        seconds = interleaved(calls, REPEATS)

    def cell(question: str, choice: str) -> str:
        time = seconds[question, choice]
        return f"{milliseconds(time)} ({time / seconds[question, 'No filter']:.2f}x)"

    rows = ([question, *(cell(question, choice) for choice in choices)] for question in questions)
    print_table("Filters: median time, and that over the time with none", ["", *choices], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, serve() as served:
        write_edge_list(path := Path(folder, "edges.txt"), "dense", EDGES)
        with traceless.connect(served.address) as client:
            worker = served.workers()[0].pid
            rows = [row for way in (False, True) for row in updates(client, worker, path, way)]
    header = ["In-arcs", "", "Median", "Speed over the reload's", "Growth of private memory"]
    print_table("Updates", header, rows)
    filters()


if __name__ == "__main__":
    main()
