"""Generations: a DFS, and 4 bytes a vertex of scratch memory, or 8 with `condense`."""

import contextlib

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels.structure.layers import lengthen
from traceless_server.query.abilities import Need
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import all_but
from traceless_server.query.spool import Spool
from traceless_server.query.structure.strong import strong_components
from traceless_server.query.walks.replay import (
    claim_bytes,
    finishing_order,
    in_place_on_auto,
    numbers,
    replayed,
    search_for_order,
)

_ON_CYCLE = (
    "generations: find_cycle (`traceless cycle`) shows one, and condense=True (--condense) counts "
    "each group of cycles as one vertex"
)


def answer(run: Run, query: Query) -> Batches:
    search, forwards = search_for_order(run, query, "generations"), query.direction == "out"
    engine, on_cycle = in_place_on_auto(run), None if query.condense else _ON_CYCLE
    with (
        finishing_order(run, search, engine, on_cycle) as finished,
        contextlib.closing(Spool(run.resources)) as members,
    ):
        if query.condense:
            run.require(Need.STRONG_COMPONENTS)
            with contextlib.closing(strong_components(run, search)) as batches:
                for rows in batches:
                    members.append(rows)
        claim_bytes(run, 8 if query.condense else 4)
        longest = numbers(run, 0)
        components = numbers(run, 0) if query.condense else longest[:0]
        for rows in replayed(run, members):
            components[rows["vertex"]] = rows["component"]
        view = run.buffers.view(search.scope)
        with run.holding(exclusive=False):
            for rows in replayed(run, finished, backwards=forwards):
                with run.computing():
                    lengthen(view, rows["vertex"], components, longest, forwards)
    for names in all_but(run, search.scope.blocked):
        lengths = longest[components[names] if query.condense else names]
        yield {"vertex": names, "generation": lengths - np.uint32(1)}


def warm(graph: Graph) -> None:
    graph.generations()
