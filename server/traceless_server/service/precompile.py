"""Fills the cache with every kernel, as for an image whose cache is read-only when it runs.

Arguments, if any, are the bytes in a word to compile for: 4 or 8.
"""

import sys
import tempfile
from pathlib import Path

from traceless_server.cluster.worker import warm as of_shards
from traceless_server.service.processes.compiler import compile_elsewhere
from traceless_server.warm import ALL_JOBS, warm_up

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for word_bytes in map(int, sys.argv[1:] or "48"):
            compile_elsewhere(Path(folder), word_bytes, ALL_JOBS)
            warm_up(Path(folder), word_bytes)
            of_shards.warm_up(word_bytes)
