"""Each format, read back by a reader that is not ours."""

import csv
import io
import json
import re
import stat

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", '"=1+1"', "'=1+1"]
AWKWARD = [
    *FORMULAS,
    *['say "hi"', "a,b", "a\tb", "a\nb", "a\r\nb", "a;b|c", "#hash", "%cent", "two words", "-5"],
    *["back\\", r"\N", r"\x1b[31m", "\x1b[31m", "\x9b2J", "\u202eabc", "&lt;", "[red]", "日本"],
]
UNREADABLE_AS_TEXT = [" padded ", "\u00a0", "nul\0"]


@pytest.fixture(scope="module")
def star(server):
    """The vertex `hub`, with an arc to each awkward id."""
    with server.connect() as client:
        return client.load("cli-star", (["hub"] * len(AWKWARD), AWKWARD)).info.name


def is_inert(text):
    return text.replace("\t", "").replace("\r", "").replace("\n", "").isprintable()


@pytest.mark.parametrize(("format", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_delimited_ids_stay_text_unless_raw(run, star, format, delimiter):
    leaves = ["bfs", star, "--from", "hub", "--min-depth", 1, "--output", format]
    guarded = run(*leaves)
    cells = [row[0] for row in guarded.rows(delimiter)[1:]]
    assert len(cells) == len(AWKWARD) and is_inert(guarded.text) and "--raw" in guarded.notes
    assert [cell for cell in cells if cell[0] in "=+-@"] == ["-5"]
    assert {"'=1+1", "''=1+1", '"=1+1"', "back\\", "a,b"} < set(cells)
    assert ("a\nb" if format == "csv" else r"a\nb") in cells

    raw = run(*leaves, "--raw")
    assert sorted(row[0] for row in raw.rows(delimiter)[1:]) == sorted(AWKWARD)
    assert raw.notes == ""


def test_jsonl_and_parquet_are_exact(run, star):
    leaves = ["dfs", star, "--from", "hub", "--min-depth", 1, "--output"]
    expected = [{"vertex": id, "parent": "hub", "depth": 1} for id in sorted(AWKWARD)]
    lines = run(*leaves, "jsonl").text
    assert list(map(json.loads, lines.splitlines())) == expected and is_inert(lines)
    assert pq.read_table(io.BytesIO(run(*leaves, "parquet").data)).to_pylist() == expected


def test_dot_is_the_tree_even_from_the_paper_engine(run, star):
    text = run("dfs", star, "--from", "hub", "--engine", "paper", "--output", "dot").text
    opening, root, *arcs, closing = text.splitlines()
    assert (opening, root, closing) == ("digraph {", '  "hub";', "}") and is_inert(text)
    names = [re.fullmatch(r'  "hub" -> "((?:[^"\\]|\\.)*)";', arc)[1] for arc in arcs]
    read = [name.encode("latin-1", "backslashreplace").decode("unicode_escape") for name in names]
    assert [name.replace("&amp;", "&") for name in read] == sorted(AWKWARD)
    assert "&amp;lt;" in names


def test_many_batches_make_one_file(run, long_path):
    expected = list(range(1_000_000))
    assert run("toposort", long_path).text.split() == ["vertex", *map(str, expected)]
    assert run("dfs", long_path, "--output-file", "walk.parquet").code == 0
    file = pq.ParquetFile(run.folder / "walk.parquet")
    assert file.num_row_groups > 1
    assert file.read()["depth"].to_pylist() == expected


def test_no_rows_still_have_their_columns(run, deps):
    nothing = ["bfs", deps, "--min-depth", 9]
    assert run(*nothing).text == "vertex\tparent\tdepth\n"
    schema = pq.read_schema(io.BytesIO(run(*nothing, "-o", "parquet").data))
    assert schema.types == [pa.string(), pa.string(), pa.uint32()]


def test_a_file_is_replaced_whole_or_not_at_all(run, deps):
    file, link = run.folder / "old.csv", run.folder / "link.csv"
    file.write_text("precious")
    file.chmod(0o640)
    link.symlink_to(file.name)
    run("bfs", deps, "--from", "nobody", "--output-file", link).error()
    assert file.read_text() == "precious"
    assert run("bfs", deps, "--from", "log", "--output-file", link).text == ""
    assert file.read_text() == "vertex,parent,depth\nlog,log,0\n"
    assert stat.S_IMODE(file.stat().st_mode) == 0o640 and link.is_symlink()
    assert sorted(run.folder.iterdir()) == [link, file]


@pytest.mark.parametrize(
    ("suffix", "ids", "directed"),
    [
        ("csv", AWKWARD, False),
        ("tsv", AWKWARD, True),
        ("tsv", [-(2**63), -1, 2**63 - 1], False),
        ("parquet", AWKWARD + UNREADABLE_AS_TEXT, True),
        ("parquet", ["1", "2", "3"], False),
    ],
)
def test_an_export_loads_back_as_the_same_graph(run, client, name, suffix, ids, directed):
    linked = ids[:-1]
    graph = client.load(name, (linked[1:], linked[:-1]), vertices=ids, directed=directed)
    edges, vertices = run.folder / f"edges.{suffix}", run.folder / f"vertices.{suffix}"
    result = run("export", name, "--output-file", edges, "--output-vertices", vertices)
    assert (result.code, result.notes) == (0, "")
    copy = client.load(f"{name}-copy", edges, vertices=vertices)
    assert (copy.info.checksum, copy.info.directed) == (graph.info.checksum, directed)
    assert [id for chunk in copy.vertices() for id in chunk.tolist()] == sorted(ids)


def test_an_export_holds_no_formula_unless_raw(run, star):
    guarded = run("export", star)
    assert [cell for cell in guarded.column(1) if cell[0] in "=+-@"] == ["-5"]
    assert guarded.notes == ""
    assert run("export", star, "--raw").column(1) == sorted(AWKWARD)


@pytest.mark.parametrize(
    ("ends", "isolated", "words"),
    [
        ((1, 3), [2], "without edges, such as 2"),
        (("a", "b"), ["c"], "without edges, such as 'c'"),
        (("a", " b"), [], "cannot hold ids such as ' b'"),
        (("1", "2.0"), [], "read as integers"),
    ],
)
def test_an_export_warns_of_what_it_loses(run, client, name, ends, isolated, words):
    client.load(name, ([ends[0]], [ends[1]]), vertices=isolated or None)
    result = run("export", name)
    assert result.code == 0 and words in result.notes


@pytest.mark.parametrize("command", ["export", "vertices"])
@pytest.mark.parametrize("space", ["\t", "\r", "\n", "\t ", "\u00a0"])
def test_a_formula_behind_white_space_is_guarded(run, client, name, command, space):
    client.load(name, [(f"{space}=1", f"{space}=1")])
    file = run.folder / "out.csv"
    assert run(command, name, "--output-file", file).code == 0
    with file.open(newline="") as opened:
        *_, last = csv.reader(opened)
    assert set(last) == {f"{' ' if command == 'export' else chr(39)}{space}=1"}
