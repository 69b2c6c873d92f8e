"""Write a finished buffer's transpose and its codes, by a counting sort that needs no memory."""

import numpy as np

from traceless_server.kernels.building.changes import Arcs, count_heads, scatter
from traceless_server.store.builder.buffer import lay_out
from traceless_server.store.builder.job import Job
from traceless_server.store.graph.shape import Shape


def new_arcs(job: Job, shape: Shape, *, turned: bool) -> Arcs:
    """Allocate a buffer and its codes. All is 0 but n and m."""
    section, forms = "reverse" if turned else "buffer", shape.sections()
    words = job.grow(section, forms[section][0], 0, shape.words)
    words[0], words[shape.vertices + 1] = shape.vertices, shape.arcs
    codes = np.empty(0, np.uint8)
    if shape.label_sets:
        size = shape.arcs * shape.code_bytes
        codes = job.grow("reverse_codes" if turned else "codes", np.uint8, 0, size)
    return Arcs(words, codes, shape.code_bytes)


def write_transpose(job: Job, shape: Shape, arcs: Arcs) -> None:
    n, turned, tail = shape.vertices, new_arcs(job, shape, turned=True), 1
    for step in job.steps(shape.arcs):
        count_heads(arcs.words, (n + 2 + step.start, n + 2 + step.stop), turned.words)
    lay_out(job, turned.words)
    for step in job.steps(shape.arcs):
        tail = scatter(arcs, tail, (n + 2 + step.start, n + 2 + step.stop), turned)
    # Each cursor now stands at the next vertex's start, so move them all up by one, from the end.
    later, earlier = turned.words[n:1:-1], turned.words[max(n - 1, 0) : 0 : -1]
    for step in job.steps(n - 1):
        later[step] = earlier[step].copy()
    turned.words[1 : min(n, 1) + 1] = n + 2
