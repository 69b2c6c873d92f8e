"""Map a snapshot back, as a restarted server does on a graph's first query, beside a plain copy.

Both read the file from the page cache and write to shared memory. Ours also checks the checksums
and the structure.
"""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.graphs import MAIN
from benchmarks.report import interleaved, mebibytes, milliseconds, print_table
from traceless.contract.loading import LoadOptions
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.loading import Load
from traceless_server.store.memory import Memory


def row(name: str, data: Path, shm: Path) -> list[str]:
    def fresh_catalog() -> Catalog:
        return Catalog(Archive(data), Memory(Path(tempfile.mkdtemp(dir=shm)), 1 << 40))

    generate, n = MAIN[name]
    sample = generate(n)
    load = Load([(sample.sources, sample.targets)], LoadOptions(directed=sample.directed), data)
    size = fresh_catalog().load("g", load, replace=True).memory_bytes
    runs = {
        "ours": lambda: fresh_catalog().open("g", lambda: None)[1].close(),
        "copy": lambda: shutil.copy(data / "g.snapshot", tempfile.mkdtemp(dir=shm)),
    }
    t = interleaved(runs, 5)
    return [name, mebibytes(size), *map(milliseconds, t.values()), f"{t['copy'] / t['ours']:.2f}x"]


def rows() -> Iterator[list[str]]:
    for name in ("Kronecker", "uniform"):
        with (
            tempfile.TemporaryDirectory() as data,
            tempfile.TemporaryDirectory(dir="/dev/shm") as shm,
        ):
            yield row(name, Path(data), Path(shm))


if __name__ == "__main__":
    print_table(
        "Restart", ["Graph", "Snapshot", "Mapped", "Copied", "Speed over the copy's"], rows()
    )
