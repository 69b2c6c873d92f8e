import pytest

from tests.formats.collect import Collector, load, refusal
from traceless.errors import InvalidArgumentError

PATH = [(1, 2), (2, 3)]
AB = [("a", "b"), ("b", "c")]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("\ufeffSource,Target\n1,2\n2,1", [(1, 2), (2, 1)]),
        ("x,y\r\ny,z\r\n", [("x", "y"), ("y", "z")]),
        ('"p";"q"\n"p";"r"\n"r";"s"', [("p", "q"), ("p", "r"), ("r", "s")]),
        ("source target\n1 2", [(1, 2)]),
        ("a,b\n1,2\n2,3", PATH),
        ("1 2 {}\n2 3 {'weight': 4}", PATH),
        ("Target,Source\n1,2", [(2, 1)]),
        ("300000001 25000002", [(300000001, 25000002)]),
        ("-1 0\n0 1", [(-1, 0), (0, 1)]),
        ("007 7", [("007", "7")]),
        ("1.0,2.0\n2.0,3.0", PATH),
        ("NA,null\nnull,None", [("NA", "null"), ("null", "None")]),
    ],
)
def test_small_inputs(text, edges):
    assert load(text).edges == edges


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        # Delimiters.
        ("1|2\n2|3", PATH),
        ("1, 2\n2 ,3 ", PATH),
        ("  1   2\n\t2\t 3  \n", PATH),
        ("1\t2\n2 3\n", PATH),
        ("1\t\t2\n2\t\t3\n", PATH),
        ("1 2\t0.5\n2 3\t0.5\n", PATH),
        ("a\tb\nb c\n", AB),
        ("1;2;0,5\n2;3;1,5", PATH),
        ("a;b;0,5\nb;c;1,5", AB),
        ("1 2 0,5\n2 3 1,5", PATH),
        ("Li, A;Wu, B\nWu, B;Ng, C", [("Li, A", "Wu, B"), ("Wu, B", "Ng, C")]),
        ("New York\tLa Paz\nLa Paz\tRome", [("New York", "La Paz"), ("La Paz", "Rome")]),
        ("a b {'x': 1, 'y': 2}\nb c {'x': 1, 'y': \"it's\"}", AB),
        ("sep=;\na;b;x,y\nb;c;y,z\n", AB),
        # Extra and empty cells.
        ("1 2\n2 3 0.5\n", PATH),
        ("1 2 # first\n2 3\n", PATH),
        ("1,2,,\n,,,\n2,3,,\n", PATH),
        (",,\n,1,2\n,2,3\n", PATH),
        ('"",""\n"a","b"\n"b","c"', AB),
        ("source,target\na,b,knows\nb,c,likes", AB),
        ("1 2 5\n1 3\n", [(1, 2), (1, 3)]),
        # Titles and headers.
        ("My graph\n\nsource,target\na,b\nb,c", AB),
        ("Report, final\nExported:,today\nFrom;To\na;b\nb;c", AB),
        ("Flights from A to B\nsrc dst\n1 2\n2 3", PATH),
        ("Flights from A to B\n1 2\n2 3", PATH),
        ("My graph,,\nu,v,w\n1,2,7\n2,3,7", PATH),
        ("My graph\n\na\tb\nb\tc", AB),
        ("who,whom,times\na,b,1\nb,c,2", AB),
        ("a,b,NA\nb,c,2", AB),
        ("node1,node2\na,b\nb,c", AB),
        ("node1,node2\nnode2,node3", [("node1", "node2"), ("node2", "node3")]),
        ("user1,item2\nuser3,item4", [("user1", "item2"), ("user3", "item4")]),
        ("node3,node4\nnode1,node2", [("node3", "node4"), ("node1", "node2")]),
        ("a,b\n1,2\n2,a", [("a", "b"), ("1", "2"), ("2", "a")]),
        ("# target source\n2 1\n3 2", PATH),
        ("#,u,v\n1,1,2\n2,2,3", PATH),
        ("#id\tsrc\tdst\n9\t1\t2\n8\t2\t3", PATH),
        ("# edges from to\n1 2 9\n2 3 9", PATH),
        ("source,target\n1,2\n\ufeffsource,target\n2,3", PATH),
        ("From,To\na,b\nFrom,To\nb,c", AB),
        # Other programs' habits.
        ("~id,~from,~to,~label\ne1,a,b,knows\ne2,b,c,knows", AB),
        (":TYPE,:END_ID(P),p:START_ID(P)\nK,b,a\nK,c,b", AB),
        ('"","V1","V2"\n"1","a","b"\n"2","b","c"', AB),
        ('"","x","y"\n"1",1,2\n"2",2,3', PATH),
        ('"from" "to"\n"4" "a" "b"\n"9" "b" "c"', AB),
        ("from to\n1 a b\n2 b c", AB),
        (",0,1\n0,1,2\n1,2,3", PATH),
        (",who,whom\n0,a,b\n1,b,c", AB),
        ("edge_id,u,v\n0,1,2\n1,2,3", PATH),
        ("| who | whom |\n|---|:---|\n| a | b |\n| b | c |", AB),
        ("source target\n------ ------\n1 2\n2 3", PATH),
        ("x y z\n1 2\n2 3 5", PATH),
        ("Unnamed: 0,u,v\n0,1,2\n1,2,3", PATH),
        ("head\trelation\ttail\na\tr\tb\nb\tr\tc", AB),
        ("1.000000000000000000e+00 2.0e+00\n2 3.", PATH),
        ("1e+05,0.000000000000000000e+00", [(100000, 0)]),
        # Comments and quotes.
        ("# one\n1 2\n  % two\n2 3\n#three", PATH),
        ("a,#b\nc%,d", [("a", "#b"), ("c%", "d")]),
        ('a,b\n# 5" or ,"6\nb,c', AB),
        ('5" disk,3" disk\nx,y', [('5" disk', '3" disk'), ("x", "y")]),
        ('"Al" Y\tb\nb\tc', [('"Al" Y', "b"), ("b", "c")]),
        ('"a b" "c ""d"""\nx y', [("a b", 'c "d"'), ("x", "y")]),
        ('a, "b, c" \n" a ",\u00a0d', [("a", "b, c"), ("a", "d")]),
        ("PAR1\tF2\nBZh9\tF2", [("PAR1", "F2"), ("BZh9", "F2")]),
        ("c d\np q\nq c", [("c", "d"), ("p", "q"), ("q", "c")]),
    ],
)
def test_files_as_people_write_them(text, edges):
    assert load(text).edges == edges


@pytest.mark.parametrize(
    "id",
    [
        "0x10",
        "+5",
        "-0",
        "00",
        "1.5",
        "1e-1",
        "1e99",
        "9223372036854775808",
        "1_0",
        "3.000",
        "-",
        "1..0",
    ],
)
def test_one_odd_id_makes_all_ids_strings(id):
    loaded = load(f"1 2\n2 {id}\n")
    assert loaded.edges == [("1", "2"), ("2", id)]
    assert f"line 2 has {id!r}" in loaded.notes


def test_integers_are_exact_to_the_ends_of_int64():
    edges = load(f"{-(2**63)} {2**63 - 1}\n{2**53 + 1}.0 9.007199254740993e15").edges
    assert edges == [(-(2**63), 2**63 - 1), (2**53 + 1, 2**53 + 1)]


def test_a_late_string_restarts_and_keeps_earlier_spellings():
    sink = Collector()
    loaded = load("1.0 2\n" + "1000000 2000000\n" * 80_000 + "x 2\n", sink=sink)
    assert sink.restarts == 1
    assert (loaded.edges[0], loaded.edges[-1]) == (("1.0", "2"), ("x", "2"))
    assert len(loaded.edges) == 80_002


@pytest.mark.parametrize("last", ["3 4", "3\t4 0.5"])
def test_spaces_long_after_tabs(last):
    assert load("1\t2\n" * 1000 + last).edges == [(1, 2)] * 1000 + [(3, 4)]


def test_a_space_in_a_late_name_is_kept():
    assert load("a\tb\n" * 1000 + "New York\tb").edges[-1] == ("New York", "b")


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("1,2\n3,\n4,5", ["line 2 has no target"]),
        ("1,2\n,3", ["line 2 has no source"]),
        ("1\t2\t7\n3\t\t5", ["line 2 has no target"]),
        ('a,b\n"x\ny",z\nc,""', ["line 4 has no target"]),
        ("1 2 3 4\n2\n3 1", ["line 2", "--format adjlist"]),
        ("1 2 3\n2 3\n3 1", ["line 2", "--format adjlist", "--format edgelist"]),
        ("a,b,c\nb,c\nc,a", ["--format adjlist"]),
        ("0\t1\n1\t0,2\n", ["line 2", "--format adjlist"]),
        ("1: 2 3\n2: 3 1", ["--format adjlist"]),
        ("", ["no edges found"]),
        ("# nothing\n\n", ["no edges found"]),
        ("source,target\n", ["no edges found", "--no-header"]),
        ("New York Boston\nBoston Rome", ["quote ids"]),
        ("source target\nNew York Boston", ["line 2", "quote ids"]),
        ("source,target\na,b\nLi, A,b", ["line 3", "--columns"]),
        ('a,b\n"c,d\ne,f', ["line 2", "not closed"]),
        ('a,"b\nc,"d"\ne,f', ["line 1", "not closed"]),
        ('"a \\"b\\" c" d', ["line 1", "quotes"]),
        ("a,b;c\nd,e;f", ["--delimiter"]),
        ("1,2\n2,3\n3;4", ["line 3", "--delimiter"]),
        ("a,b\nfrom,to\nc,d", ["line 2", "--header", "--no-header"]),
        ("from to\n1 5 6\n2 6 7\n3 7 5", ["row number", "--columns"]),
        ("9 9 2\n1 2\n1 3", ["sizes", "--header"]),
        ("a -> b\nb -> c", ["--columns 1,3"]),
        ("0 1 0\n1 0 1\n0 1 0", ["adjacency matrix"]),
        (",a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0", ["adjacency matrix"]),
        ("Id,Label\n1,a\n2,b", ["--vertices"]),
        ("weight,a,b\n5,1,2", ["--columns"]),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}", ["brackets"]),
        ("1,2\n#N/A,3\n", ["line 2", "spreadsheet error"]),
        ("#REF!,2\n2,3\n", ["spreadsheet error"]),
        ("% bip unweighted\n1 1\n", ["bipartite", "--format edgelist"]),
        ("Source,Target,Type\na,b,Directed\nb,c,Both", ["line 3", "--directed"]),
    ],
)
def test_broken_and_ambiguous_files(text, parts):
    message = refusal(text)
    assert all(part in message for part in parts), message


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ("x,1,y,2\nx,2,y,3", {"columns": (2, 4)}, PATH),
        ("2 1\n3 2", {"columns": (2, 1)}, PATH),
        ("Report\nk,Who,Whom\nx,a,b\ny,b,c", {"columns": ("who", "Whom")}, AB),
        ("#k who whom\nx a b\ny b c", {"columns": ("who", "whom")}, AB),
        ("p,q\na,b\nb,c", {"header": True}, AB),
        ("# src dst\n1 2\n2 3", {"header": True}, PATH),
        ("9 9 2\n1 2\n2 3", {"header": True}, PATH),
        ("from,to\n1,2", {"header": False}, [("from", "to"), ("1", "2")]),
        ("1:2\n2:3", {"delimiter": ":"}, PATH),
        ("1\x012\n2\x013", {"delimiter": "\x01"}, PATH),
        ("a,b;c\nd,e;f", {"delimiter": "semicolon"}, [("a,b", "c"), ("d,e", "f")]),
        ("1 2 3\n2 3\n", {"format": "edgelist"}, PATH),
        ("% bip\n1 2\n2 3\n", {"format": "CSV"}, PATH),
        ("source,target\na,b\nb,c,d e", {"columns": (1, 2)}, AB),
    ],
)
def test_options_settle_it(text, options, edges):
    assert load(text, **options).edges == edges


def test_a_column_that_is_not_there():
    assert "no column 5" in refusal("1,2\n", columns=(1, 5))
    assert "--columns" in refusal("1,2\n", columns=("a", "b"))
    assert "no column 'z'" in refusal("from,to\n1,2\n", columns=("from", "z"), header=True)


@pytest.mark.parametrize(
    "options",
    [
        {"format": "ods"},
        {"columns": (0, 1)},
        {"columns": (2, 2)},
        {"columns": (1, 2, 3)},
        {"delimiter": "::"},
        {"delimiter": '"'},
        {"encoding": "klingon"},
        {"encoding": "zlib"},
        {"encoding": "unicode_escape"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InvalidArgumentError):
        load("1 2", **options)


@pytest.mark.parametrize(
    ("text", "asked", "directed", "arcs"),
    [
        ("1 2", None, True, {(1, 2)}),
        ("1 2", False, False, {(1, 2), (2, 1)}),
        ("% sym unweighted\n1 2", None, False, {(1, 2), (2, 1)}),
        ("% sym unweighted\n1 2", True, True, {(1, 2), (2, 1)}),
        ("% asym unweighted\n1 2", None, True, {(1, 2)}),
        ("# Undirected graph: x.txt\n1 2", None, False, {(1, 2), (2, 1)}),
        ("# Directed graph (each unordered pair is saved once)\n1 2", None, True, {(1, 2)}),
        ("# Not an undirected graph\n1 2", None, True, {(1, 2)}),
        ("Source,Target,Type\n1,2,Undirected", None, False, {(1, 2), (2, 1)}),
        ("Source,Target,Type\n1,2,friend", None, True, {(1, 2)}),
        ("Source,Target,Type\n1,2,undirected\n2,3,Directed", None, True, {(1, 2), (2, 1), (2, 3)}),
    ],
)
def test_direction(text, asked, directed, arcs):
    loaded = load(text, directed=asked)
    assert (loaded.findings.directed, loaded.arcs) == (directed, arcs)


def test_a_late_directed_edge_keeps_the_undirected_ones_two_way():
    loaded = load("Source,Target,Type\n" + "1,2,Undirected\n" * 40_000 + "2,3,Directed\n")
    assert loaded.findings.directed
    assert loaded.arcs == {(1, 2), (2, 1), (2, 3)}


def test_findings():
    loaded = load("# Nodes: 3 Edges: 5\nTitle\nw;To;From\n1;b;a\n\n#x;y;z\n1;c;b\n")
    findings = loaded.findings
    assert (findings.format, findings.encoding, findings.delimiter) == ("edgelist", "utf-8", ";")
    assert (findings.header, findings.columns, findings.skipped_lines) == (True, ("From", "To"), 4)
    for note in "1 title line", "starting at line 6", "declares 5 edges":
        assert note in loaded.notes


@pytest.mark.parametrize("text", ["who,whom\na,b\nc,d", "3 3\n1 2\n2 3\n3 1"])
def test_a_first_line_that_may_be_no_edge_is_noted(text):
    assert "--header" in load(text).notes


@pytest.mark.parametrize(
    ("edges", "listed", "vertices"),
    [
        ("1 2", "1\n2\n7\n", {1, 2, 7}),
        ("1 2", "id\n7\n", {1, 2, 7}),
        ("1 2", "7 0.5\n8 0.5\n", {1, 2, 7, 8}),
        ("1 2", "Label,Id\nx,7\ny,8\n", {1, 2, 7, 8}),
        ("1.0 2", "1\nx\n", {"1.0", "1", "2", "x"}),
        ("a b", "7\n", {"a", "b", "7"}),
        ("a\tb", "Li, A\nNew York\n", {"a", "b", "Li, A", "New York"}),
        ("a,b", 'name\n"Li, A"\n', {"a", "b", "Li, A"}),
        ("p edge 2 1\ne 1 2", "x\n", {"1", "2", "x"}),
        ("# no edges", "5\n", {5}),
    ],
)
def test_vertex_list(edges, listed, vertices):
    assert load(edges, vertices=listed).vertices == vertices


def test_a_fault_in_the_vertex_list_says_so():
    assert "in the vertex list, line 3" in refusal("1 2", vertices="Label,Id\nx,1\ny,\n")
    assert "in the vertex list, no ids" in refusal("1 2", vertices="")
