"""Generations: a DFS, and 4 bytes a vertex of scratch memory, or 8 with `condense`."""

import contextlib

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels.structure.layers import lengthen
from traceless_server.query.names import find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import scope_of
from traceless_server.query.spans import all_but
from traceless_server.query.spool import Spool
from traceless_server.query.structure.strong import strong_components
from traceless_server.query.walks.replay import (
    claim_bytes,
    finishing_order,
    in_place_on_auto,
    numbers,
    replayed,
)

_ADVICE = (
    "find_cycle (`traceless cycle`) shows one, and condense=True (--condense) counts each group of "
    "cycles as one vertex"
)


def answer(run: Run, query: Query) -> Batches:
    query, forwards = in_place_on_auto(run, query), query.direction == "out"
    with (
        finishing_order(run, query, "generations", None if query.condense else _ADVICE) as finished,
        contextlib.closing(Spool(run.resources)) as members,
    ):
        if query.condense:
            along_the_arcs = query._replace(direction="out")
            with contextlib.closing(strong_components(run, along_the_arcs)) as batches:
                for rows in batches:
                    members.append(rows)
        claim_bytes(run, 8 if query.condense else 4)
        longest = numbers(run, 0)
        components = numbers(run, 0) if query.condense else longest[:0]
        for rows in replayed(run, members):
            components[rows["vertex"]] = rows["component"]
        blocked = find_names(run.graph.ids, query).blocked
        view = run.buffers.view(scope_of(run, query, blocked, "out"))
        with run.holding(exclusive=False):
            for rows in replayed(run, finished, backwards=forwards):
                with run.computing():
                    lengthen(view, rows["vertex"], components, longest, forwards)
    for names in all_but(run, blocked):
        lengths = longest[components[names] if query.condense else names]
        yield {"vertex": names, "generation": lengths - np.uint32(1)}


def warm(graph: Graph) -> None:
    graph.generations()
