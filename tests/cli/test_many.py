"""The commands that ask about many ids or pairs, and the files that they read."""

import io
import json

import pyarrow.parquet as pq
import pytest

from traceless import InputError
from traceless.cli.id_files import read_ids, read_pairs


@pytest.mark.parametrize(
    ("arguments", "lines"),
    [
        ("degrees", "vertex,degree app,2 db,1 http,1 log,0 web,2"),
        ("degrees --from log --from x --direction in --missing skip", "vertex,degree log,3 x,0"),
        ("neighbors --from db --from web --blocked http", "query,source,vertex 0,db,log 1,web,log"),
        (
            "neighborhoods --from app --max-depth 1 --limit 2",
            "query,source,vertex,parent,depth 0,app,app,app,0 0,app,db,app,1",
        ),
        (
            "sample --from db --fanout -1,3 --seed 4",
            "query,source,vertex,parent,depth 0,db,db,db,0 0,db,log,db,1",
        ),
        ("distances --pairs -", "source,target,distance app,http,2 log,app,-1"),
        (
            "paths --pairs -",
            "query,source,target,vertex 0,app,http,app 0,app,http,web 0,app,http,http",
        ),
        ("path --from app --to log --all", "path,vertex 0,app 0,db 0,log 1,app 1,web 1,log"),
        ("vertices --prefix h", "vertex http"),
        ("bfs --from x --missing skip", "vertex,parent,depth"),
    ],
)
def test_answers(run, deps, arguments, lines):
    result = run(*arguments.split(), deps, "-o", "csv", input="app http\nlog app\n")
    assert (result.code, result.text.split(), result.notes) == (0, lines.split(), "")


def test_contains_says_no_unless_all_are_there(run, client, name):
    client.load(name, [(1, 2)])
    found = run("contains", name, "--from", 1, "--from", 3, "-o", "jsonl")
    rows = list(map(json.loads, found.text.splitlines()))
    assert rows == [{"vertex": 1, "present": True}, {"vertex": 3, "present": False}]
    assert found.code == 1
    table = pq.read_table(io.BytesIO(run("contains", name, "--from", 2, "-o", "parquet").data))
    assert table.to_pylist() == [{"vertex": 2, "present": True}]


def test_one_commands_output_is_anothers_input(run, deps):
    listed = run("vertices", deps).text
    assert run("degrees", deps, "--from-file", "-", input=listed).text == run("degrees", deps).text


def test_a_limit_on_paths_is_noted(run, deps):
    result = run("path", deps, "--from", "app", "--to", "log", "--all", "--limit", 1)
    assert result.column(1) == ["app", "db", "log"] and "may be more" in result.notes


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("neighbors GRAPH", "--from or --from-file"),
        ("neighbors GRAPH --from-file none.txt", "No such file"),
        ("neighbors - --from-file -", "only one"),
        (
            "degrees GRAPH --from ap --from x",
            "mean 'app'? In all, 2 ids are unknown: 'ap', 'x'; --m",
        ),
        ("sample GRAPH --from app --fanout 2;3", "--fanout"),
        ("path GRAPH --from app --to log --limit 2", "--all"),
    ],
)
def test_an_error_is_one_line(run, deps, arguments, words):
    assert words in run(*arguments.replace("GRAPH", deps).split()).error()


def is_vertex(ids):
    return [text in ("a", "b c", "from", "name", "Li, A", "#tag") for text in ids]


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        (b"", []),
        (b"\xef\xbb\xbfa\r\n\r\n b c \r\n", ["a", "b c"]),
        ("vertex\nü\n".encode("utf-16"), ["ü"]),
        (b"name\na", ["name", "a"]),
        (b"# ids\na,\n#tag\nb c,\n", ["a", "#tag", "b c"]),
        (b"sep=;\nscore;id\n7;a\n", ["a"]),
        (b'Li, A\n"#x"\r"say ""hi"""', ["Li, A", "#x", 'say "hi"']),
    ],
)
def test_files_of_ids(tmp_path, content, ids):
    (tmp_path / "ids").write_bytes(content)
    assert read_ids(str(tmp_path / "ids"), is_vertex) == ids


@pytest.mark.parametrize(
    "content",
    [
        b"a,b c\n",
        b'  a   "b c" \n',
        b"a\tb c\n\n",
        b"Target;Source\r\nb c;a;\r\n",
        b'"a"|b c',
        b"# pairs\nsource,target,distance\na,b c,7\n",
    ],
)
def test_files_of_pairs(tmp_path, content):
    (tmp_path / "pairs").write_bytes(content)
    assert read_pairs(str(tmp_path / "pairs"), is_vertex) == (["a"], ["b c"])


@pytest.mark.parametrize(
    ("read", "content", "words"),
    [
        (read_ids, b"a\nb\t7\n", "line 2 .* one id"),
        (read_ids, b"a,7\nb,8\n", "line 1 .* one id"),
        (read_ids, b'"a\nb\nc\n', "stray quote"),
        (read_ids, b"a\ncaf\xe9\n", "line 2 .* UTF-8"),
        (read_ids, "a\n".encode("utf-16-le"), "not text"),
        (read_pairs, b"a,b\n\nc\n", "line 3 .* a source and a target"),
        (read_pairs, b"a,b\n,c\n", "line 2"),
    ],
)
def test_bad_files(tmp_path, read, content, words):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read(str(tmp_path / "file"), is_vertex)
