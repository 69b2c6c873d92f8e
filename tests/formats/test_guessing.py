"""Every guess is checked on the rows: the right graph, or a refusal that names the remedy."""

import random

import pytest

from tests.formats.collect import load, refusal

PATH = [(1, 2), (2, 3)]
AB = [("a", "b"), ("b", "c")]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def random_pairs(count, ids):
    rng = random.Random(count)
    return [(rng.choice(ids), rng.choice(ids)) for _ in range(count)]


WORDS = [f"w{n}" for n in range(150)]
MANY = random_pairs(600, WORDS)
NUMBERS = random_pairs(600, range(1000, 1150))
DENSE = random_pairs(40, WORDS[:9])
KINDS = ["eats", "fears", "ignores"]


@pytest.mark.parametrize(
    ("text", "edges", "note"),
    [
        ("a\tis\tb\nb\tis\tc", AB, "a few words"),
        ("a is b\nb is c", AB, "a few words"),
        ("s,p,o\na,is,b\nb,is,c", AB, "relations"),
        (lines((u, KINDS[at % 3], v) for at, (u, v) in enumerate(MANY)), MANY, "a few words"),
        (lines((u, KINDS[at % 3], v) for at, (u, v) in enumerate(NUMBERS)), NUMBERS, "few words"),
        ("line,who,whom\n7,1,2\n8,2,3", PATH, "numbers the rows"),
        ("1,a,b\n2,b,c", AB, "numbers the rows"),
        (lines((at, *pair) for at, pair in enumerate(NUMBERS)), NUMBERS, "numbers the rows"),
        ("31/01/2024;a;b\n01/02/2024;b;c", AB, "dates"),
        (
            "day,until,ok,u,v\n2020-01-01,2020-01-02,true,1,2\n2020-01-02,2020-01-03,false,2,3",
            PATH,
            "dates",
        ),
        ("0.5 1 2\n0.25 2 3", PATH, "fractions"),
        ("timestamp,u,v\n5,1,2\n6,2,3", PATH, "measures"),
        ("regulator,target,source\na,b,lab\nb,c,lab", AB, "named like ends"),
        ("from,to,src,dst\n2020-01-01,2021-01-01,a,b\n2021-01-01,2022-01-01,b,c", AB, "named like"),
        ("source_id,source_name,target_id,target_name\n1,a,2,b\n2,b,3,c", PATH, "named like"),
        (",,1,2\n,,2,3", PATH, "empty"),
        ("h,r,t\n1,2,2\n2,1,3", PATH, "relations"),
        ("index,u,v\n0,1,2\n1,2,3", PATH, "row numbers"),
        ("when,u,v\n20200101,1,2\n20200102,2,3", PATH, "dates"),
        ("1 Jan 2020;a;b\nFeb 2, 2020;b;c", AB, "dates"),
        ("user,friend,from,to\n1,2,1990,2001\n2,3,1995,2010", PATH, "named like"),
        (lines((u, KINDS[at % 2], v) for at, (u, v) in enumerate(DENSE)), DENSE, "a few words"),
        ("ann,hat,3\nbob,hat,1", [("ann", "hat"), ("bob", "hat")], "share no id"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_rows_correct_the_choice_of_columns(text, edges, note):
    loaded = load(text)
    assert loaded.edges == edges
    assert note in loaded.notes and "--columns" in loaded.notes


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("source,target,from,to\na,b,x,y\nb,c,y,z", "'source' and 'target', or 'from' and 'to'"),
        ("src_ip,dst_ip,sender,receiver\n1,2,x,y", "--columns 3,4"),
        ("gene,target,source\na,b,lab\nb,c,lab", "--columns 1,2"),
        ("id,user_id,friend_id\n1,1,2\n2,2,3\n3,1,3", "--columns 2,3"),
        ("rating_id,user_id,film_id\n1,10,70\n2,20,80", "--columns 2,3"),
        ("id,name,boss_id\n1,ann,2\n2,bob,2", "--columns 1,3"),
        ("drug,target,source\nd1,g1,lab\nd2,g2,lab", "--columns 1,2"),
        ("person,club,host\nann,Go,bob\nbob,Go,cy", "--columns 1,3"),
        ("ann\tborn\tRome\nbob\tborn\tOslo", "--columns 1,3"),
        (lines((31220 + at // 3, *pair) for at, pair in enumerate(NUMBERS)), "--columns 2,3"),
        (
            "link,a,b\n" + lines((1000 + at, *pair) for at, pair in enumerate(NUMBERS[:150])),
            "--columns 2,3",
        ),
        ("e1,a,b\ne7,b,c", "--columns 2,3"),
        ("1 knows 2\n2 knows 3", "--columns 1,3"),
        ("date,user,item\n2020-01-01,ann,hat", "--columns 2,3"),
        (lines((f"h{n}", KINDS[n % 3], f"t{n}") for n in range(99)), "--columns 1,3"),
        ("La Paz Rome {}\nOslo San Jose {'w': 1}", "delimiter"),
        ("La Paz Rome 5\nRome San Jose 7", "delimiter"),
        ("a b c\nb c a\nc a b", "--format adjlist"),
        ("a: b, c\nb: c, d", "--format adjlist"),
        ("0 1 1 2\n1 0 2 1", "edge_index"),
        (lines(zip(*NUMBERS, strict=True)), "edge_index"),
        (lines([range(60_000)] * 2), "edge_index"),
        ("% bip unweighted\n1 1\n", "--sides"),
    ],
    ids=lambda value: value[:30],
)
def test_two_readings_are_refused(text, remedy):
    assert remedy in refusal(text)


@pytest.mark.parametrize(
    "rows",
    [
        [(1, 2, 5), (2, 3, 1), (3, 1, 2)],
        [(1, 4, 2), (2, 5, 4), (3, 6, 1)],
        [(1, 101, 5), (2, 101, 1), (3, 102, 2)],
        [(1, "250.1", 20), (2, "401.9", 1), (3, "250.1", 1)],
        [(n, KINDS[n % 3], n % 30) for n in range(500)],
        [("ann", "hat", 3), ("bob", "hat", 1)],
        [("ann", "hat", "buys"), ("ann", "cap", "buys"), ("bob", "hat", "sees")],
        [("1.2", "1.3", "a", "b"), ("1.3", "1.4", "a", "b")],
        [("2020-01-01", "2020-01-02"), ("2020-01-02", "2020-01-03")],
        [("a", "b", "Infinity"), ("c", "d", 1), ("d", "e", 2)],
        [("a", "b"), ("c", "d"), ("d", "e")],
        [("Total", "Shell"), ("Shell", "Eni"), ("Total", "Eni")],
        [(n, n + 1, n % 7) for n in range(500)],
        [(u, v + 1000, u % 5) for u, v in NUMBERS],
        [(u, v, 1_600_000_000 + u) for u, v in NUMBERS],
        [(f"user{n}", KINDS[n % 3], n % 5) for n in range(500)],
        [(f"user{n}", f"item{n}", KINDS[n % 3], KINDS[n % 2]) for n in range(500)],
    ],
    ids=lambda rows: str(rows)[:40],
)
@pytest.mark.parametrize("header", ["", "source,target"])
def test_weights_labels_and_two_sides_are_ordinary(rows, header):
    names = [header + ",extra" * (len(rows[0]) - 2)] if header else []
    edges = load(lines([names] * bool(header) + rows)).edges
    assert [tuple(map(str, edge)) for edge in edges] == [(str(u), str(v)) for u, v, *_ in rows]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("u v\na b\nb c", AB),
        ("mentor,pupil\nann,bob\nbob,cat", [("ann", "bob"), ("bob", "cat")]),
        ("user,item\nann,hat\nbob,cap", [("ann", "hat"), ("bob", "cap")]),
        ("left,right\nn1,n2\nn3,n4", [("n1", "n2"), ("n3", "n4")]),
        ("one,other,how\n" + lines((*pair, "eats") for pair in MANY), MANY),
        ("col1,col2\na,b\nb,c", AB),
        ("0,1\na,b\nb,c", AB),
        ("Seller (ISO),Buyer (ISO)\na,b\nb,c", AB),
        ("A title\nwho,whom\na,b\nb,c", AB),
    ],
    ids=lambda value: str(value)[:30],
)
def test_words_that_never_come_again_are_a_header(text, edges):
    loaded = load(text)
    assert loaded.edges == edges and "--no-header" in loaded.notes


def test_a_word_that_comes_again_beyond_the_sample_was_no_header():
    edges = [("ann", "bob"), *MANY, ("w1", "bob")]
    loaded = load(lines(edges))
    assert (loaded.edges, loaded.findings.header) == (edges, False)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("from,to\n#a,b\n%c,#a\nb,#a", [("#a", "b"), ("%c", "#a"), ("b", "#a")]),
        ("source target\n#a #b\n#b #c", [("#a", "#b"), ("#b", "#c")]),
        ("tag,user\n#a,u1\n#b,u1", [("#a", "u1"), ("#b", "u1")]),
        ('source,target\nx,y\n#a,"b, c"', [("x", "y"), ("#a", "b, c")]),
        ("colour,source,target\n#f00,a,b\n#0f0,b,c", AB),
        ("source,target\n" + lines(MANY) + "#late,w1", [*MANY, ("#late", "w1")]),
        ("#a,#b\n#b,#c", [("#a", "#b"), ("#b", "#c")]),
        ("#a\tu1\nu2\t#a", [("#a", "u1"), ("u2", "#a")]),
        ("# about\n%C3%85re\tOslo\nBergen\tMolde", [("%C3%85re", "Oslo"), ("Bergen", "Molde")]),
        # These are comments.
        ("source,target\na,b\n# so, then\n#---,---\n#three,more,fields\n#alone\nb,c", AB),
        ("source,target\n1,2\n#3,4\n2,3", PATH),
        ("a,b\n#a,c\nb,c", AB),
        ("#x,y\na,b\nb,c", AB),
    ],
    ids=lambda value: str(value)[:30],
)
def test_rows_that_start_with_a_mark(text, edges):
    loaded = load(text)
    assert loaded.edges == edges
    assert "comment" in loaded.notes


@pytest.mark.parametrize(
    ("text", "edges", "note"),
    [
        ("from,to,n\n1,2,5\n2,3,6\nTotal,,11", PATH, "totals"),
        ("from,to,n\na,b,5\nSubtotal,,5\nb,c,6\n,Sum,11", AB, "totals"),
        ("from,to,n\na,b,5\nb,c,6\nTOTAL,-,11", AB, "totals"),
        ("from,to\nstring,string\na,b\nb,c", AB, "units"),
        ("3 2\na b\nb c", AB, "numbers of vertices"),
        ("1 2\n2 3\nTotal 2", PATH, "totals"),
        (lines(NUMBERS) + "Grand total,600", NUMBERS, "totals"),
        ("from,to,length\n,,km\n1,2,5\n2,3,6", PATH, "units"),
        ("from,to,length\n[id],[id],[km]\na,b,5\nb,c,6", AB, "units"),
        ("from,to,length\n,,-\n1,2,5\n2,3,6", PATH, "units"),
        ("from,to\nint,int\n1,2\n2,3", PATH, "units"),
        ("```csv\nfrom,to\na,b\nb,c\n```", AB, "fence"),
        ("```\n1 2\n2 3\n```\n", PATH, "fence"),
        (" src | dst \n-----+-----\n 1 | 2\n 2 | 3\n(2 rows)\n", PATH, "footer"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_rows_round_the_table_are_skipped_with_a_note(text, edges, note):
    loaded = load(text)
    assert loaded.edges == edges and note in loaded.notes


@pytest.mark.parametrize(
    ("first", "rows", "vertices"),
    [
        ((4, 2), [(1, 2, 9), (2, 3, 9)], range(1, 5)),
        ((7, 5), [(n, n + 1) for n in range(5)], range(7)),
        ((900, 800), [(n + 1, n // 2 + 1) for n in range(800)], range(1, 901)),
    ],
)
def test_a_line_of_counts(first, rows, vertices):
    loaded = load(lines([first, *rows], " "))
    assert (loaded.edges, loaded.vertices) == ([row[:2] for row in rows], set(vertices))
    assert "numbers of vertices and edges" in loaded.notes


@pytest.mark.parametrize("last", [[], [(1, 2)] * 2, [(901, 1)], [("x", 1)]])
def test_counts_that_the_whole_file_does_not_bear_out_are_an_edge(last):
    rows = [(900, 800), *((n + 1, n // 2 + 1) for n in range(799)), *last]
    assert len(load(lines(rows, " ")).edges) == len(rows)


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ("u,i\n1,1\n2,1.0", {"sides": ("u", "i")}, [("u:1", "i:1"), ("u:2", "i:1")]),
        ("% bip\n1 1", {"sides": ("u", "i")}, [("u:1", "i:1")]),
        ("1 1 2", {"sides": ("u", "i"), "format": "adjlist"}, [("u:1", "i:1"), ("u:1", "i:2")]),
        ('{"from": 1, "to": 1}', {"sides": ("u", "i")}, [("u:1", "i:1")]),
        (":END_ID(Hat),x:START_ID(Cat)\n1,2", {}, [("Cat:2", "Hat:1")]),
        ("since|Tag.id|Post.id\n2020-01-01|1|1", {}, [("Tag:1", "Post:1")]),
        ("Tag.id|Post.id\n1|1", {"columns": (2, 1)}, [("Post:1", "Tag:1")]),
        ("Tag.id|Post.id\n1|1", {"sides": ("x", "x")}, [(1, 1)]),
        ("Person1.id|Person2.id\n1|2", {}, [(1, 2)]),
        ("Comment.id|ParentComment.id\n1|2", {}, [(1, 2)]),
        ("Source.id,Target.id\n1,2", {}, [(1, 2)]),
    ],
)
def test_two_kinds_of_vertex(text, options, edges):
    assert load(text, **options).edges == edges


def test_sides_are_suggested_and_reported():
    assert "--sides" in load("user,item\n1,1\n2,1").notes
    assert not load("source,target\n1,1\n2,1").notes
    assert "'Cat:' or 'Hat:'" in load(":START_ID(Cat),:END_ID(Hat)\n1,1").notes


def test_listed_vertices_name_their_side():
    assert load("1 1", vertices="i:2", sides=("u", "i")).vertices == {"u:1", "i:1", "i:2"}
    assert "'2' is on neither side" in refusal("1 1", vertices="2", sides=("u", "i"))


@pytest.mark.parametrize("id", ["1.23457E+11", "9.87654321098765e+17", "1,23457E+19", "4E+22"])
def test_a_rounded_id_is_noted(id):
    assert "rounded" in load(f"5;6\n{id};7").notes


def test_exact_ids_in_scientific_notation_are_not():
    assert not load("1e+05 2.000000000000000000e+12").notes


@pytest.mark.parametrize("names", ["account,counterparty,amount", "voter,candidate,round"])
def test_a_measure_is_told_by_a_whole_word(names):
    assert load(f"{names}\n1,2,3\n2,3,50").edges == PATH


def test_a_header_of_repeated_names_has_few_pairs():
    assert "named like ends" in load(lines([["source", "target"] * 2000, range(4000)])).notes


def test_ids_that_are_also_words_for_types_and_totals_stay():
    edges = [("int", "long"), ("main", "sum"), ("count", "None"), ("sum", "all")]
    assert load(lines([("source", "target"), *edges])).edges == edges
