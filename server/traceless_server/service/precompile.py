"""Fills the cache with every kernel, as for an image whose cache is read-only when it runs.

Arguments, if any, are the forms to compile for: 4, 8, 4-compact or 8-compact. The number is
the bytes in a word.
"""

import sys
import tempfile
from pathlib import Path

from traceless_server.cluster.worker import warm as of_shards
from traceless_server.service.processes.compiler import compile_elsewhere
from traceless_server.store.graph.shape import FORMS
from traceless_server.warm import ALL_JOBS, warm_up

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for form in map(FORMS.__getitem__, sys.argv[1:] or FORMS):
            compile_elsewhere(Path(folder), form, ALL_JOBS)
            warm_up(Path(folder), form)
            of_shards.warm_up(form)
