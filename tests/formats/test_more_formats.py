"""GML, GEXF, Pajek, DOT, JSON, N-Triples, SIF and xlsx, as people and programs write them."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import scipy.sparse

from tests.formats.collect import Collector, load, refusal
from tests.formats.test_binary import parquet, saved
from traceless.errors import ResourceExhaustedError
from traceless_server.formats.readers import dot, json_graphs
from traceless_server.formats.text import cursor


def both(*edges):
    return {arc for u, v in edges for arc in ((u, v), (v, u))}


def gexf(body, graph=""):
    return f"<gexf><graph {graph}>{body}</graph></gexf>"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


GOOD = {
    "gml": [
        ("graph [ node [ id 5 ] edge [ source 1 target 2 ] ]", both((1, 2)), {5}),
        ('# c\nCreator "x [\n]"\ngraph [ edge [ source 1 target 2 ] directed 1 ]', {(1, 2)}, ()),
        ('graph[directed 1 edge[target "&#233;" source "a &amp; b"]]', {("a & b", "é")}, ()),
        ("graph [ directed 1 node [ graphics [ id 9 ] id 1 ] x [ node [ id 8 ] ] ]", set(), {1}),
    ],
    "gexf": [
        (gexf('<edges><edge source="1" target="2"/></edges>'), both((1, 2)), ()),
        (gexf('<nodes><node id="a"><nodes><node id="b"/></nodes></node></nodes>'), set(), "ab"),
        (
            gexf(
                '<edges><edge source="1" target="2"/>'
                '<edge source="2" target="3" type="mutual"/></edges>',
                'defaultedgetype="directed"',
            ),
            {(1, 2)} | both((2, 3)),
            (),
        ),
    ],
    "graphml": [
        ('<graphml><graph><edge source="1" target="1.0"/></graph></graphml>', {("1", "1.0")}, ()),
        ('<graphml><graph><edge source="1.0" target="2.0"/></graph></graphml>', {(1, 2)}, ()),
    ],
    "pajek": [
        (
            '% c\n*Network n\n*Vertices 3\n1 "a b" .5 .5\n*Arcs\n*Edges\n1 2 7 c Red',
            both((1, 2)),
            {3},
        ),
        ('*vertices 3\n*arcs :1 "r"\n1 2\n*EDGES\n2 3', {(1, 2)} | both((2, 3)), ()),
        ("*Vertices 4\n*Arcslist\n1 2 3\n4\n*Edgeslist\n2 3", {(1, 2), (1, 3)} | both((2, 3)), {4}),
        ("*Vertices 2\n*Matrix\n0 0.5\n0 1\n*Partition p\n*Vertices 2\n7\n7", {(1, 2), (2, 2)}, ()),
        ("*Vertices 3 1\n*Matrix\n0 1", {(1, 3)}, {2}),
    ],
    "dot": [
        ("digraph{a->b->c;d}", {("a", "b"), ("b", "c")}, "d"),
        ("/* c */ strict Graph G { 1 -- { 2 3 } // c\n# 4\n}", both((1, 2), (1, 3)), ()),
        ("digraph { {a -> b} -> subgraph { c } }", {("a", "b"), ("a", "c"), ("b", "c")}, ()),
        ("digraph { subgraph s { a } subgraph s { b } -> c }", {("a", "c"), ("b", "c")}, ()),
        ('digraph { a:p:n -> "b" + "c":s; x, y -> z }', {("a", "bc"), ("x", "z"), ("y", "z")}, ()),
        (
            'digraph "t" { k=v; node [label=<<b>--</b>>, x="]"][y=z] "node" -> é }',
            {("node", "é")},
            (),
        ),
        ('digraph { "a\\"\\\nb" -> "c\\nd"; 1.0 -> 1 }', {('a"b', "c\\nd"), ("1.0", "1")}, ()),
    ],
    "json": [
        ('{"links": [{"source": 1, "target": 2}], "directed": false}', both((1, 2)), ()),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}',
            {(1, 0)},
            (),
        ),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "b", "target": "a"}]}',
            {("b", "a")},
            (),
        ),
        (
            '{"links": [{"source": 0, "target": 1}], "nodes": [{"id": "x"}, {"id": "y"}]}',
            {("x", "y")},
            (),
        ),
        ('{"nodes": [{"id": 1}, {"id": 0}], "edges": [{"source": 0, "target": 1}]}', {(0, 1)}, ()),
        (
            '{"nodes": [{"id": "1"}, {"id": "2"}], "edges": [{"from": 1, "to": 2}]}',
            {("1", "2")},
            (),
        ),
        (
            '{"nodes": [{"id": [0, 1]}], "links": [{"source": [0, 1], "target": [0, 1]}]}',
            {("(0, 1)", "(0, 1)")},
            (),
        ),
        (
            '{"elements": {"nodes": [{"data": {"id": "z"}}],'
            '"edges": [{"data": {"source": "a", "target": "z"}}]}}',
            {("a", "z")},
            (),
        ),
        (
            '{"graph": {"nodes": {"a": {}, "z": {}},'
            '"edges": [{"source": {"id": "a"}, "target": "a"}]}}',
            {("a", "a")},
            "z",
        ),
        (
            '{"nodes": [], "edges": {"e": {"source": 1, "target": 2, "undirected": true}}}',
            both((1, 2)),
            (),
        ),
        ('[["to", "from"], [2, 1]]', {(1, 2)}, ()),
        ('[{"w": 0.5, "dst": 2, "src": 1.0}]', {(1, 2)}, ()),
        ('{"day": "2020-01-01", "u": 1, "v": 2}\n{"v": 3, "u": 2}', {(1, 2), (2, 3)}, ()),
        ("[\n [1, 2, 0.5],\n [2, 3, 1]\n]", {(1, 2), (2, 3)}, ()),
        ('["a", "b"]\n["b", "007"]', {("a", "b"), ("b", "007")}, ()),
    ],
    "ntriples": [
        (
            "# c\n<x:a> <x:p> _:b.1 .\n_:b.1 <x:p> <x:\\u00e9> <x:g> . # c",
            {("x:a", "_:b.1"), ("_:b.1", "x:é")},
            (),
        ),
        ('<x:a> <x:p> "x:a \\" ."@en .', {("x:a", '"x:a \\" ."@en')}, ()),
        (f'<x:a> <x:p> <x:b> .\n<x:c> <x:p> "{"z" * 5000}" .', {("x:a", "x:b")}, {"x:c"}),
    ],
    "sif": [
        ("a pp b c\nd\n", {("a", "b"), ("a", "c")}, "d"),
        ("La Paz\tflies to\tRome\n", {("La Paz", "Rome")}, ()),
    ],
    "adjlist": [
        ("a: b, c\nb:\nd", {("a", "b"), ("a", "c")}, "d"),
        (
            "La Paz: Rome; Oslo\nRome: Oslo",
            {("La Paz", "Rome"), ("La Paz", "Oslo"), ("Rome", "Oslo")},
            (),
        ),
        ("1 -> 2, 3\n2 -> 3", {(1, 2), (1, 3), (2, 3)}, ()),
        ("1:2,3\n2:3", {(1, 2), (1, 3), (2, 3)}, ()),
        ("1\t2,3\n2\t3", {(1, 2), (1, 3), (2, 3)}, ()),
        ("GO:1 GO:2\nGO:2 GO:3\nGO:4", {("GO:1", "GO:2"), ("GO:2", "GO:3")}, {"GO:4"}),
    ],
    "dimacs": [
        ("c x\np other 3 1\n1 2", both((1, 2)), {3}),
        ("p ocr 2 2 1\n1 3", both((1, 3)), {2, 4}),
    ],
}
CASES = [(format, *case) for format, cases in GOOD.items() for case in cases]


@pytest.mark.parametrize(
    ("format", "text", "arcs", "alone"), CASES, ids=lambda v: v[:20] if type(v) is str else ""
)
def test_each_format_is_told_and_read(format, text, arcs, alone, monkeypatch):
    name = f"g.{format}" if format in ("sif", "adjlist") else ""
    for chunk_bytes, lines in (1 << 19, text), (3, text.replace("\n", "\r\n")):
        monkeypatch.setattr("traceless_server.formats.text.unpack.CHUNK_BYTES", chunk_bytes)
        loaded = load(lines, filename=name)
        assert (loaded.findings.format, loaded.arcs) == (format, arcs)
        assert loaded.vertices == set(alone).union(*arcs)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("graph [\n edge [ source 1 ]\n]", ["line 2 has no target"]),
        ("graph [\n node [ id 1 ]", ["truncated"]),
        ('graph [\n node [ id "a ] ]', ["line 2", "not closed"]),
        ("graph [ ]\ngraph [ ]", ["line 2", "second graph"]),
        ("graph [ " + "a [ " * 10**5, ["64 levels"]),
        ("*Vertices 2\n*Arcs\n1 3", ["line 3", "vertex 3"]),
        ("*Vertices 2\n*Matrix\n0 1\n1", ["line 2", "4 entries"]),
        ("*Vertices 2\n*Arcs\n1 2\n*Network again", ["line 4", "second network"]),
        ("*Arcs\n1 2", ["before *Vertices"]),
        ("digraph {\n a -- b }", ["line 2", "'->'"]),
        ("digraph { a -> b", ["truncated"]),
        ("digraph { a }\ndigraph { b }", ["line 2", "second graph"]),
        ("digraph " + "{" * 10**5, ["64 levels"]),
        ('{"links": [\n{"source": 1 "target": 2}]}', ["line 2", "not valid JSON"]),
        ('{"links": [{"source": 1, "target": 2}', ["truncated"]),
        ('{"from": 1, "to": 2}\n{"from": 1, "to": null}', ["line 2 has no target"]),
        ('{"from": 1, "to": 2}\n{"from": 1, "to": 2.5}', ["line 2", "'2.5'"]),
        ('{"from": 1, "to": 1e17}', ["may have merged"]),
        ('{"from": "a", "to": "\\ud800"}', ["Unicode"]),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', ["same text"]),
        ('{"nodes": [{"x": 1}], "links": [{"source": 0, "target": 1}]}', ["position"]),
        ('{"source": [1, 2], "target": [2, 3]}', ["an array"]),
        ('{"a": "b", "b": "c"}', ["no plain list"]),
        ('{"type": "node", "id": 1}\n{"type": "node", "id": 2}', ["no plain list"]),
        ('{"nodes": [1], "ties": [[1, 1]]}', ["no links"]),
        ('{"nodes": [], "adjacency": []}', ["not supported"]),
        ("[[0, 1, 0], [0, 0, 1], [1, 0, 0]]", ["adjacency matrix"]),
        ("[[0, 1, 2, 3, 4], [1, 2, 3, 4, 5]]", ["edge_index"]),
        ('```json\n{"from": 1, "to": 2}\n```', ["Markdown fence"]),
        ("[" * 10**5, ["64 levels"]),
        ('{"a":' * 10**5, ["64 levels"]),
        ("<x:a> <x:p> <x:b> .\n<x:a> <x:p> <x:b> ;", ["line 2", "Turtle"]),
        ("p hs 3 1\n1 2", ["DIMACS graph problem"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_broken_files(text, parts):
    message = refusal(text)
    assert all(part in message for part in parts), message


def test_sif_needs_its_relation():
    assert "line 2 has two fields" in refusal("a pp b\nb c", format="sif")


def test_stated_limits(monkeypatch):
    crowd = "{" + " ".join(map(str, range(3000))) + "}"
    assert "imply over" in refusal(f"digraph {{ {crowd} -> {crowd} }}")
    monkeypatch.setattr(dot, "MAX_IMPLIED_EDGES", 9000)
    assert "imply over" in refusal(f"digraph {{ subgraph s {crowd} {'a -> subgraph s {} ' * 9} }}")
    monkeypatch.setattr(dot, "MAX_MEMBERS", 9)
    assert len(load(f"digraph {{ subgraph s {crowd} }}").vertices) == 3000
    assert len(load("digraph {" + "a -> {b c} " * 99 + "}").edges) == 198
    assert "members" in refusal(f"digraph {{ a -> {crowd} }}")
    monkeypatch.setattr(json_graphs, "MAX_NODES", 2)
    assert "JSON lines" in refusal('{"nodes": [1, 2, 3], "links": []}')
    monkeypatch.setattr(cursor, "MAX_TOKEN", 1 << 20)
    assert "line 2 starts a value" in refusal('graph [\n x "' + "y" * (3 << 20))
    with pytest.raises(ResourceExhaustedError):
        load(f"*Vertices {10**15}\n", sink=Collector())


def test_a_sheet_is_read_as_an_edge_list():
    day = datetime.date(2024, 1, 31)
    rows = [["Links"], [], ["when", "who", "whom"], [day, "#a", 'b, "c"'], [day, 'b, "c"', 7]]
    loaded = load(workbook(cover=[["Report"]], Nodes=[["id", "x"], [1, 2]], links=rows))
    assert (loaded.findings.format, loaded.edges) == ("xlsx", [("#a", 'b, "c"'), ('b, "c"', "7")])
    assert "'links'" in loaded.notes
    assert load(workbook(about=[["a", "b"], ["c", "d"]], e=[["to", "from"], [2, 1]])).edges == [
        (1, 2)
    ]
    assert load(workbook(s=[[1, 2.0], [2, 3]]), columns=(2, 1)).edges == [(2, 1), (3, 2)]
    assert "line 3 has no target" in refusal(workbook(s=[[1, 2], [], [3]]), header=False)


@pytest.mark.parametrize(
    ("part", "content", "words"),
    [
        ("xl/sharedStrings.xml", "<a>" * 99, "64 levels"),
        ("xl/sharedStrings.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entity"),
        ("xl/sharedStrings.xml", " " * (129 << 20), "save the sheet as CSV"),
    ],
    ids=["deep", "entity", "large"],
)
def test_a_workbook_has_limits(part, content, words):
    file = io.BytesIO(workbook(s=[[1, 2]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(f"{part}.xml", content)
    assert words in refusal(file.getvalue())


def test_parquet_is_guessed_as_text_is():
    days = [datetime.date(2024, 1, 1)] * 2
    loaded = load(parquet({"made": days, "tags": [[1], [2]], "u": ["a", "b"], "v": ["b", "c"]}))
    assert loaded.edges == [("a", "b"), ("b", "c")] and "dates" in loaded.notes
    assert load(parquet({"h": ["a", "b"], "r": ["is", "is"], "t": ["b", "c"]})).arcs == loaded.arcs
    assert load(parquet({"Tag.id": [1], "Post.id": [1]})).edges == [("Tag:1", "Post:1")]


@pytest.mark.parametrize(
    ("data", "first"),
    [
        ("%%MatrixMarket matrix coordinate real general\n1 2 1\n1 2 1\n", 1),
        *((saved(scipy.sparse.coo_array([[0, 1]]).asformat(f)), 0) for f in ("csr", "csc", "coo")),
    ],
    ids=["mtx", "csr", "csc", "coo"],
)
def test_a_rectangular_matrix_takes_sides(data, first):
    assert "--sides" in refusal(data)
    loaded = load(data, sides=("r", "c"))
    assert loaded.edges == [(f"r:{first}", f"c:{first + 1}")]
    assert loaded.vertices == {f"r:{first}", f"c:{first}", f"c:{first + 1}"}
