"""A one-hop query from the shell, beside the imports that no client in Python can do without."""

import functools
import subprocess
import sys
from pathlib import Path

import traceless
from benchmarks.report import interleaved, milliseconds, print_table
from benchmarks.serving import serve

FLOOR = "import grpc, numpy, typer"


def main() -> None:
    with serve() as server, traceless.connect(server.address) as client:
        client.load("ring", ([1, 2, 3], [2, 3, 1]))
        query = f"bfs ring --from 1 --max-depth 1 --server {server.address}"
        commands = {
            f'`python -c "{FLOOR}"`': [sys.executable, "-c", FLOOR],
            "A one-hop query": [str(Path(sys.executable).with_name("traceless")), *query.split()],
        }
        runs = {
            label: functools.partial(subprocess.run, command, check=True, capture_output=True)
            for label, command in commands.items()
        }
        seconds = interleaved(runs, 31)
    floor = next(iter(seconds.values()))
    rows = ([label, milliseconds(t), f"{t / floor:.2f}x"] for label, t in seconds.items())
    print_table("From the shell", ["Command", "Median", "Over the imports"], rows)


if __name__ == "__main__":
    main()
