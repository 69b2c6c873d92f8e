"""Serve the imports of Python's standard library, walk them in place, and verify the buffer."""

import ast
import itertools
import json
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

import traceless


def imports() -> Iterator[tuple[str, str]]:
    """Yield (module, module that it imports at the top of a file)."""
    library = Path(sysconfig.get_path("stdlib"))
    for name in sorted(sys.stdlib_module_names):
        for file in [*library.glob(f"{name}.py"), *library.glob(f"{name}/*.py")]:
            for node in ast.parse(file.read_bytes()).body:
                if isinstance(node, ast.Import):
                    yield from ((name, alias.name.partition(".")[0]) for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                    yield name, node.module.partition(".")[0]


def tour(client: traceless.Client) -> None:
    graph = client.load("stdlib", [(a, b) for a, b in imports() if a != b])
    info = graph.info
    print(f"Loaded {info.vertices} modules and {info.arcs} imports: {info.buffer_bytes} bytes.")

    print("\nBFS: what `import json` pulls in, by distance")
    events = graph.bfs("json", engine="in-place")
    for depth, level in itertools.groupby(events, lambda event: event.depth):
        print(f"  {depth}: {' '.join(event.vertex for event in level)}")

    print("\nDFS: the first steps from `json`")
    for event in graph.dfs("json", engine="in-place", limit=10):
        print("  " * (event.depth + 1) + event.vertex)

    print(
        "\nFrom asyncio to zlib:", " > ".join(graph.shortest_path("asyncio", "zlib") or ["no path"])
    )
    if not graph.verify():
        sys.exit("The buffer has changed!")
    print(f"\nBoth walks wrote all over the buffer. Its checksum is still {info.checksum}.")


def main() -> None:
    print("Starting a server. The first start compiles the kernels, in well under a minute.")
    shared = "/dev/shm" if Path("/dev/shm").is_dir() else None
    with tempfile.TemporaryDirectory() as data, tempfile.TemporaryDirectory(dir=shared) as shm:
        command = [str(Path(sys.executable).with_name("traceless")), "serve", "--log-json"]
        command += ["--listen", "127.0.0.1:0", "--data-dir", data, "--shm-dir", shm]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                for line in server.stderr or ():
                    if '"ready"' in line:
                        break
                else:
                    sys.exit(f"The server did not start: {line}")
                with traceless.connect(json.loads(line)["listen"]) as client:
                    tour(client)
            finally:
                server.terminate()
                server.communicate()


if __name__ == "__main__":
    main()
