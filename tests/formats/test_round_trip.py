"""Random graphs, written in every format by another program where there is one, and read back."""

import csv
import io
import json

import networkx as nx
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.collect import load
from tests.formats.test_archives import tarred, zipped
from tests.formats.test_binary import parquet, saved
from tests.formats.test_more_formats import workbook
from traceless_server.formats import FORMATS

NAMES = st.text("ab7é#%&<>\"',;|-{[ ", max_size=4).map(lambda middle: f"n{middle}x")


def written(write, *arguments):
    write(file := io.BytesIO(), *arguments)
    return file.getvalue()


def as_csv(rows, delimiter=","):
    csv.writer(file := io.StringIO(), delimiter=delimiter).writerows(rows)
    return file.getvalue()


def table(graph):
    return [("source", "target"), *graph.to_directed().edges]


def parts(graph):
    header, *rows = table(graph)
    return {f"part-{at}.csv": as_csv([header, *rows[at::2]]) for at in (0, 1)}


def dot(graph):
    kind, arrow = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    name = {node: json.dumps(node, ensure_ascii=False) for node in graph}
    edges = (f"{name[u]} {arrow} {name[v]}" for u, v in graph.edges)
    return f"{kind} {{ {'; '.join([*name.values(), *edges])} }}"


def metis(graph):
    rows = (" ".join(map(str, graph[v])) for v in graph)
    return "\n".join([f"{len(graph)} {graph.size()} 000", *rows, ""])


def dimacs(graph):
    arcs = graph.to_directed().edges
    return f"p sp {len(graph)} {len(arcs)}\n" + "".join(f"a {u} {v} 1\n" for u, v in arcs)


# The writer, the first id if the format numbers its vertices, and whether it lists lone ones.
WRITERS = {
    "edgelist": (lambda g: as_csv(table(g)), None, False),
    "zip": (lambda g: zipped(parts(g)), None, False),
    "tar": (lambda g: tarred(parts(g), "w:gz"), None, False),
    "xlsx": (lambda g: workbook(s=table(g)), None, False),
    "parquet": (lambda g: parquet({c[0]: c[1:] for c in zip(*table(g), strict=True)}), None, False),
    "adjlist": (lambda g: as_csv(([v, *g[v]] for v in g), "\t"), None, True),
    "sif": (lambda g: as_csv(([v, "pp", *g[v]] if g[v] else [v] for v in g), "\t"), None, True),
    "graphml": (lambda g: "\n".join(nx.generate_graphml(g)), None, True),
    "gexf": (lambda g: "\n".join(nx.generate_gexf(g)), None, True),
    "dot": (dot, None, True),
    "json": (lambda g: json.dumps(nx.node_link_data(g, edges="links")), None, True),
    "jsonl": (
        lambda g: "\n".join(json.dumps({"to": v, "from": u}) for u, v in table(g)[1:]),
        None,
        False,
    ),
    "ntriples": (lambda g: "".join(f"<{u}> <p> <{v}> .\n" for u, v in table(g)[1:]), "iri", False),
    "gml": (lambda g: "\n".join(nx.generate_gml(g)), 0, True),
    "pajek": (lambda g: "\n".join(nx.generate_pajek(g)), 1, True),
    "mtx": (lambda g: written(scipy.io.mmwrite, nx.to_scipy_sparse_array(g)), 1, True),
    "npz": (lambda g: saved(nx.to_scipy_sparse_array(g)), 0, True),
    "dimacs": (dimacs, 1, True),
    "metis": (metis, 1, True),
}


def test_every_format_has_a_writer():
    assert set(FORMATS) <= set(WRITERS)


@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_what_is_written_reads_back(format, data):
    write, first, keeps_lone_vertices = WRITERS[format]
    kind = data.draw(st.sampled_from([NAMES, st.integers(-99, 10**12)]))
    ids = data.draw(st.lists(kind, min_size=2, max_size=9, unique=True))
    if first is not None:
        ids = [f"urn:{n}" if first == "iri" else first + n for n in range(len(ids))]
    is_directed = format != "metis" and data.draw(st.booleans())
    graph = nx.DiGraph() if is_directed else nx.Graph()
    graph.add_nodes_from(ids)
    graph.add_edges_from([ids[:2], *data.draw(st.lists(st.tuples(*[st.sampled_from(ids)] * 2)))])
    if format == "metis":
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))

    loaded = load(
        write(graph),
        filename=f"g.{format}",
        delimiter="tab" if format in ("adjlist", "sif") else None,
    )
    arcs = set(graph.to_directed().edges)
    assert loaded.arcs == arcs
    assert loaded.vertices == (set(graph) if keeps_lone_vertices else set().union(*arcs))
