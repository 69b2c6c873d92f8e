"""What a change takes over from its graph's load, whichever way each of them arrives."""

import io

import pandas as pd
import pyarrow as pa
import pytest

import traceless_server
from tests.api.test_updates import edges_of
from traceless import LoadReport
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.as_loaded import positions_as_loaded


def frame(text):
    return pd.read_csv(io.StringIO(text), sep="|")


ROUTES = {
    "text": lambda text: io.BytesIO(text.encode()),
    "frame": frame,
    "stream": lambda text: pa.Table.from_pandas(frame(text)).to_reader(),
    "parquet": lambda text: io.BytesIO(frame(text).to_parquet()),
    "json": lambda text: io.BytesIO(
        frame(text + text.splitlines()[-1]).to_json(orient="records").encode()
    ),
}
POSTS = "Post.id|Person.id\n1|7\n"
PEOPLE = "Person.id|Person.id\nann|bob\n"


def added(graph, change, **options):
    before = edges_of(graph)
    graph.update(add=change, **options)
    return [edge for edge in edges_of(graph) if edge not in before]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("own", "options", "header", "edge"),
    [
        (POSTS, {}, "Forum.id|Tag.id", ("Forum:2", "Tag:3")),
        (POSTS, {}, "Person.id|Person.id", ("Person:2", "Person:3")),
        (POSTS, {}, "Person.id|Post.id", ("Person:2", "Post:3")),
        (POSTS, {"columns": ["Person.id", "Post.id"]}, "Post.id|Person.id", ("Person:3", "Post:2")),
        (PEOPLE, {}, "Tag.id|Tag.id", ("Tag:2", "Tag:3")),
        (POSTS, {}, "Tag.id|Tag.id", ("Tag:2", "Tag:3")),
        (POSTS, {}, "Post.id|ParentPost.id", ("Post:2", "Post:3")),
        (POSTS, {}, ":START_ID(Tag)|:END_ID(Person)", ("Tag:2", "Person:3")),
        (POSTS, {}, "Source.id|Target.id", ("Post:2", "Person:3")),
        (POSTS, {}, "source|target", ("Post:2", "Person:3")),
        (POSTS, {"sides": ["p", "u"]}, "Post.id|Person.id", ("p:2", "u:3")),
        (POSTS, {"sides": ["p", "u"]}, "Forum.id|Person.id", ("Forum:2", "u:3")),
        (POSTS, {"sides": ["same", "same"]}, "Post.id|Person.id", (2, 3)),
        (
            "who|what\n1|1\n",
            {"sides": ["person", "item"], "columns": ["who", "what"]},
            "Person.id|Person.id",
            ("person:2", "person:3"),
        ),
        (PEOPLE, {}, "Person.id|Person.id", ("2", "3")),
        (PEOPLE, {}, "Post.id|Person.id", ("Post:2", "3")),
        ("source|target\n1|7\n", {}, "Person.id|Person.id", (2, 3)),
    ],
)
def test_a_changes_header_names_its_kinds(route, own, options, header, edge):
    with traceless_server.open(ROUTES[route](own), **options) as graph:
        assert added(graph, ROUTES[route](f"{header}\n2|3\n")) == [edge]
        assert graph.update(remove=ROUTES[route](f"{header}\n2|3\n")).edges_removed == 1


@pytest.mark.parametrize("route", ROUTES)
def test_the_callers_sides_come_first_and_a_swap_is_noted(route):
    with traceless_server.open(ROUTES[route](POSTS), sides=["p", "u"]) as graph:
        assert added(graph, ROUTES[route](POSTS), sides=["Post", "Person"]) == [
            ("Post:1", "Person:7")
        ]
        notes = graph.update(add=ROUTES[route]("Person.id|Post.id\n2|3\n")).notes
    assert route == "json" or "took 'Person.id' for the source" in notes[-1]


@pytest.mark.parametrize("route", ["text", "frame"])
@pytest.mark.parametrize(
    ("header", "notes"),
    [("FORUM.ID|TAG.ID", 1), ("forum_id|tag_id", 1), ("post.id|person.id", 0), ("from|to", 0)],
)
def test_a_header_that_may_mean_other_kinds_gets_a_note(route, header, notes):
    with traceless_server.open(ROUTES[route](POSTS)) as graph:
        report = graph.update(add=ROUTES[route](f"{header}\n2|3\n"))
        assert ("Post:2", "Person:3") in edges_of(graph)
    assert sum("for the graph's sides" in note for note in report.notes) == notes


def test_kinds_through_each_client(load):
    graph = load(frame(POSTS))
    assert added(graph, frame("Tag.id|Tag.id\n1|2\n")) == [("Tag:1", "Tag:2")]
    assert added(graph, ROUTES["text"]("Forum.id|Tag.id\n1|2\n")) == [("Forum:1", "Tag:2")]
    assert added(graph, frame("Forum.id|Tag.id\n1|2\n"), sides=["a", "b"]) == [("a:1", "b:2")]
    assert added(graph, [(3, 4)], sides=["Tag", "Tag"]) == [("Tag:3", "Tag:4")]
    # An id that names any kind of the graph stays as it is, so an export is a change too.
    everything = edges_of(graph)
    assert added(graph, [("Forum:5", "Tag:1"), ("5", "Tag:1")]) == [
        ("Forum:5", "Tag:1"),
        ("Post:5", "Tag:1"),
    ]
    assert graph.update(remove=everything).edges_removed == len(everything)
    assert added(graph, [("New:3", "plain")], sides=["x", "x"]) == [("New:3", "plain")]


@pytest.mark.parametrize("loaded", ROUTES)
@pytest.mark.parametrize("route", ROUTES)
def test_the_loads_columns_are_found_again(loaded, route):
    with traceless_server.open(ROUTES[loaded]("xx|yy\n1|2\n"), columns=[2, 1]) as graph:
        assert added(graph, ROUTES[route]("YY|Xx\n3|4\n")) == [(3, 4)]
        assert added(graph, ROUTES[route]("one|two\n5|6\n")) == [(6, 5)]
        assert added(graph, ROUTES[route]("from|to\n7|8\n")) == [(7, 8)]
        assert added(graph, io.BytesIO(b"9 10\n")) == [(10, 9)]
        assert added(graph, io.BytesIO(b"11 12\n"), columns=[1, 2]) == [(11, 12)]
        assert added(graph, [(13, 14)]) == [(13, 14)]


def test_positions_through_each_client(load):
    unnamed = pd.DataFrame([[3, 4]])
    graph = load(io.BytesIO(b"1 2\n"), columns=[2, 1])
    assert graph.info.report.given_columns == ("2", "1") and added(graph, unnamed) == [(4, 3)]
    graph = load(unnamed, columns=["1", "0"])
    assert graph.update(remove=unnamed).edges_removed == 1


@pytest.mark.parametrize(
    ("columns", "header", "positions"),
    [(("2", "1"), False, (2, 1)), (("1", "3"), False, ()), (("2", "1"), True, ()), ((), False, ())],
)
def test_positions_in_the_report_of_an_earlier_release(columns, header, positions):
    assert positions_as_loaded(LoadReport(columns=columns, header=header)) == positions


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1251", "Москва"),
        ("shift_jis", "東京"),
        ("iso2022_jp", "東京"),
        ("cp437", "Köln"),
        ("mac_roman", "é"),
    ],
)
def test_the_loads_encoding_reads_what_is_not_utf_8(encoding, word):
    with traceless_server.open(
        io.BytesIO(f"a,{word}\n".encode(encoding)), encoding=encoding
    ) as graph:
        assert graph.update(add=io.BytesIO(f"b,{word}\n".encode(encoding))).notes == ()
        [note] = graph.update(add=io.BytesIO(f"c,{word}\n".encode())).notes
        graph.update(add=io.BytesIO(f"d,{word}\n".encode("utf-16")))
        assert "read as UTF-8" in note and edges_of(graph) == [(v, word) for v in "abcd"]


def test_weights_that_an_update_left_out_stay_in_the_report(load):
    graph, change = load([(1, 2)]), "source|target|weight\n{}|3|2.5\n".format
    graph.update(remove=frame(change(1)), add=[(2, 1)])
    assert not weights.were_dropped(graph.info.report)
    for source in (1, 2):
        graph.update(add=frame(change(source)))
    assert weights.were_dropped(graph.info.report) and len(graph.info.report.notes) == 1
