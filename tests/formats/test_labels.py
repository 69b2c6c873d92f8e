"""Every format that has labels gives them."""

import io
import json

import networkx as nx
import pandas as pd
import pytest

import traceless
import traceless_server
from tests.api.test_labels import rows_of
from traceless_server.store.graph import labels

ROWS = [(1, 2, "a & b"), (1, 2, "é"), (2, 3, ""), (3, 1, "é")]
FRAME = pd.DataFrame([(k or None, u, v) for u, v, k in ROWS], columns=["kind", "one", "other"])
PEER = nx.MultiDiGraph([(u, v, {"w": "no"} | ({"kind": k} if k else {})) for u, v, k in ROWS])
nx.set_node_attributes(PEER, "of a node", "kind")


def written(write, *arguments, **options):
    write(*arguments, file := io.BytesIO(), **options)
    return file.getvalue()


FILES = {
    "csv": written(FRAME.to_csv, index=False),
    "short rows": "from\tto\tkind\n1\t2\ta & b\n1\t2\té\n2\t3\n3\t1\té\n",
    "parquet": written(FRAME.to_parquet),
    "dictionary": written(FRAME.astype({"kind": "category"}).to_parquet),
    "xlsx": written(FRAME.to_excel, index=False),
    "records": FRAME.to_json(orient="records", lines=True),
    "node-link": json.dumps(nx.node_link_data(PEER)),
    "graphology": json.dumps(
        {"edges": [{"source": u, "target": v, "attributes": {"kind": k}} for u, v, k in ROWS]}
    ),
    "graphml": written(nx.write_graphml, PEER),
    "graphml default": """<graphml>
        <key id="k" for="edge" attr.name="kind"><default>é</default></key>
        <graph edgedefault="directed">
        <edge source="1" target="2"><data key="k">a &amp; b</data></edge>
        <edge source="1" target="2"/><edge source="2" target="3"><data key="k"/></edge>
        <edge source="3" target="1"/></graph></graphml>""",
    "gexf": written(nx.write_gexf, PEER),
    "gml": """graph [ directed 1 node [ id 1 kind "n" ] edge [ source 1 target 2 kind "a &amp; b" ]
        edge [ source 1 target 2 kind "&#233;" ] edge [ source 2 target 3 ]
        edge [ kind "é" source 3 target 1 ] ]""",
    "dot": """digraph { node [kind=n]; 1 -> 2 [color=kind, kind="a & b"];
        { edge [kind="é"]; 3 -> 1 -> 2 } 2 -> 3 [x=y] }""",
    "pajek": '*Vertices 3\n*Arcs\n1 2 1 kind "a & b"\n1 2 1 c Red kind é\n2 3\n3 1 2 kind é\n',
}


def opened(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return traceless_server.open(io.BytesIO(data), **options)


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_a_column_or_an_attribute(content):
    with opened(content, label="kind") as graph:
        assert rows_of(graph) == ROWS and graph.info.report.label == "kind"
    with pytest.raises(traceless.InputError, match=r"'sort'|the ends may be"):
        opened(content, label="sort")


@pytest.mark.parametrize("name", ["short rows", "node-link", "graphml", "gexf", "dot", "pajek"])
def test_none_unless_asked(name):
    assert opened(FILES[name]).info.labels == ()
    assert opened("source,target,label\na,b,c\n").info.labels == ()


TRIPLES = [(f"n{i}", "knows" if i % 3 else "likes", f"n{(i * 7 + 1) % 40}") for i in range(40)]


@pytest.mark.parametrize(
    ("pattern", "head", "options"),
    [
        ("<{}> <{}> <{}> .\n", "", {}),
        ("{} {} {}\n", "", {"format": "sif"}),
        ("{}\t{}\t{}\n", "", {}),
        ("{},{},{}\n", "subject,predicate,object\n", {}),
    ],
)
def test_triples_have_their_relation(pattern, head, options):
    text = head + "".join(pattern.format(*triple) for triple in TRIPLES)
    expected = sorted((s, o, p) for s, p, o in TRIPLES)
    assert rows_of(opened(text, **options)) == rows_of(opened(text, label=2, **options)) == expected
    assert opened(text, label=False, **options).info.labels == ()


def test_the_relations_of_pajek_and_the_edge_label_of_gexf():
    text = '*Vertices 3\n*Arcs :1 "knows well"\n1 2\n*Arcslist :2\n1 2 3\n'
    assert rows_of(opened(text, label="relation")) == [
        (1, 2, "2"),
        (1, 2, "knows well"),
        (1, 3, "2"),
    ]
    gexf = written(nx.write_gexf, nx.DiGraph([(1, 2, {"label": "x"})]))
    assert rows_of(opened(gexf, label="label")) == [(1, 2, "x")]


def test_an_undirected_edge_has_its_labels_both_ways():
    for directed in (False, True):
        graph = opened("graph { 2 -- 1 [k=x]; 1 -- 2 [k=y] }", label="k", directed=directed)
        assert list(graph.neighbors([1, 2], with_labels=True, labels="x")) == [
            (0, 2, "x"),
            (1, 1, "x"),
        ]


def test_a_format_without_labels_says_so():
    with pytest.raises(traceless.InputError, match="format adjlist has none"):
        opened("1 2 3\n", format="adjlist", label="kind")


@pytest.mark.parametrize(("limit", "value"), [("MAX_LABEL_TEXT", 3), ("MAX_MEMBERS", 1)])
def test_relations_that_nobody_asked_for_never_fail_a_load(monkeypatch, limit, value):
    monkeypatch.setattr(labels, limit, value)
    text = "<a> <knows> <b> .\n<b> <likes> <c> .\n"
    with opened(text, reverse=True) as graph:
        assert not graph.info.labels and "kept no labels" in graph.info.report.notes[-1]
        assert graph.bfs("c", direction="in").collect().vertex.tolist() == ["c", "b", "a"]
    with pytest.raises(traceless.ResourceExhaustedError):
        opened(text, label="relation")
