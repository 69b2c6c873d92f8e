"""What each command answers."""

import json

import pytest

from tests.cli.support import DEPS, dead_address
from tests.servers import Server


def test_a_graph_from_load_to_drop(run, name):
    (run.folder / "edges.txt").write_bytes("w;кто;кого\n1;я;ты\n".encode("cp1251"))
    reading = ["--columns", "кого,2", "--header", "--delimiter", ";", "--encoding", "cp1251"]
    more = ["--undirected", "--vertices", "-"]
    loaded = run("load", name, "edges.txt", *reading, *more, input="id\nx\n")
    assert (loaded.code, loaded.notes) == (0, "")
    assert "undirected" in loaded.text and "кого, кто" in loaded.text
    assert [name, "3", "2", "false", "string"] in [row[:5] for row in run("list").rows()]

    assert "replace" in run("load", name, "-", input=DEPS).error()
    assert run("load", name, "-", "--replace", input=DEPS).code == 0
    info = json.loads(run("info", name, "--json").text)
    assert (info["vertices"], info["arcs"], info["report"]["header"]) == (5, 6, True)
    assert info in json.loads(run("list", "--json").text)
    assert info["checksum"] in run("verify", name).text

    assert run("drop", name).code == 0
    assert "no graph" in run("info", name).error()


def test_a_compact_graph(run, name):
    loaded = run("load", name, "-", "--compact", input=DEPS)
    info = json.loads(run("info", name, "--json").text)
    assert info["compact"] and f"id table   {info['id_bytes']} B" in loaded.text
    assert f"compact, {8 * info['buffer_bytes'] / 6:.1f} bits an arc" in loaded.text
    assert "string ids, compact" in run.terminal("list").read()
    assert run("dfs", name).column() == ["app", "db", "log", "web", "http"]
    assert run("dfs", name, "--engine", "paper").error().endswith("with --no-compact\n")
    assert "--compact" in run("dfs", name, "--compact").error()
    exported = run("export", name).rows()

    assert "compact, " in run("update", name, "--remove", "-", input="db web\n").text
    assert "plain, " in run("update", name, "--no-compact").text
    assert "plain, 69.3 bits an arc" in run("info", name).text
    assert run("export", name).rows() == exported
    report = json.loads(run("update", name, "--compact", "--add", "-", "--json", input="a b").text)
    assert report["info"]["compact"] and report["edges_added"] == 1
    assert "compact, " in run("info", "-", "--compact", input=DEPS).text


def test_the_name_of_an_uploaded_file_tells_its_format(run, name):
    (run.folder / "lists.adj").write_text("1 2 3\n2 3 1\n")
    assert "adjlist" in run("load", name, "lists.adj").text


@pytest.mark.parametrize(
    ("arguments", "vertices"),
    [
        ("dfs", "app db log web http"),
        ("dfs --from http --from db", "http log db"),
        ("dfs --from app --to log", "app db log"),
        ("dfs --from app --blocked db --limit 3", "app web http"),
        ("bfs --from log --direction in --min-depth 2 --max-depth 2", "app"),
        ("path --from app --to log --blocked db", "app web log"),
        ("toposort", "app web http db log"),
    ],
)
def test_options_reach_the_query(run, deps, arguments, vertices):
    assert run(*arguments.split(), deps).column() == vertices.split()


def test_events_bring_the_kind_and_fields_choose_the_columns(run, deps):
    assert run("dfs", deps, "--from", "db", "--events", "finish,tree_edge").rows() == [
        ["kind", "vertex", "parent", "depth"],
        ["tree_edge", "log", "db", "0"],
        ["finish", "log", "db", "1"],
        ["finish", "db", "db", "0"],
    ]
    chosen = run("bfs", deps, "--from", "db", "--fields", "depth,vertex")
    assert chosen.rows() == [["depth", "vertex"], ["0", "db"], ["1", "log"]]


def test_count(run, deps):
    counting = ["bfs", deps, "--from", "app", "--count"]
    summary = json.loads(run(*counting, "--engine", "paper", "-o", "jsonl").text)
    assert (summary["visited"], summary["engine"]) == (5, "paper")
    assert summary["level_sizes"] == [1, 2, 2]
    assert dict(zip(*run(*counting).rows(), strict=True))["level_sizes"] == "1 2 2"


def test_negative_ids_cycles_and_components(run, client, name):
    client.load(name, ([-1, -2, 5], [-2, -1, 6]))
    assert run("bfs", name, "--from", "-2", "-o", "csv").rows(",")[1:] == [
        ["-2", "-2", "0"],
        ["-1", "-2", "1"],
    ]
    assert sorted(run("cycle", name).column()) == ["-1", "-2"]
    assert dict(run("components", name).rows()[1:]) == {"-2": "-2", "-1": "-2", "5": "5", "6": "5"}
    refused = run("toposort", name)
    assert (refused.code, refused.text) == (1, "") and "cycle" in refused.notes


@pytest.mark.parametrize(
    ("arguments", "code", "text"),
    [
        ("reachable --from app --to log", 0, "yes\n"),
        ("reachable --from app --to log --max-depth 1", 1, "no\n"),
        ("path --from log --to app", 1, ""),
        ("cycle", 1, ""),
        ("bfs --from log --to app --fields vertex", 1, "vertex\nlog\n"),
    ],
)
def test_no_is_exit_code_1(run, deps, arguments, code, text):
    result = run(*arguments.split(), deps)
    assert (result.code, result.text) == (code, text)


def test_health(run):
    assert run("health").text == "serving\n"
    with dead_address() as address:
        result = run("health", "--server", address)
    assert result.code == 1 and address in result.notes


def test_tls_files_are_checked(run):
    assert "ca.pem" in run("list", env={"TRACELESS_TLS_CA": "ca.pem"}).error()
    assert "not with TLS" in run("drop", "any", "--tls").error()


@pytest.mark.slow
def test_a_server_with_a_token_whose_buffer_changes_and_which_then_dies(run):
    with Server("--admin-token", "sesame") as server:
        run.env["TRACELESS_SERVER"] = server.address
        assert run("health").code == 0
        assert "token" in run("list").error()
        run.env["TRACELESS_TOKEN"] = "sesame"
        with server.connect(token="sesame") as client:
            size = client.load("tiny", ([1, 2, 3], [2, 3, 1])).info.buffer_bytes
            client.load("long", (list(range(10**6)), list(range(1, 10**6 + 1))))

        [buffer] = (f for f in server.shared_folder.rglob("*") if f.stat().st_size == size)
        with buffer.open("r+b") as file:
            file.seek(size - 4)
            file.write(b"\2")
        changed = run("verify", "tiny")
        assert changed.code == 1 and "does not match" in changed.notes

        walk = run.start("dfs", "long", "--events", "edges,discover,finish", "-o", "parquet")
        start = walk.stdout.read(4)
        server.kill()
        rest = walk.stdout.read()
        assert walk.wait() == 2 and walk.stderr.read().count(b"\n") == 1
        assert start == b"PAR1" and not rest.endswith(b"PAR1")


def test_a_file_outranks_a_stored_graph_unless_the_server_is_named(run, deps, server):
    (run.folder / deps).write_text("1 2\n")
    assert run("bfs", deps).column() == ["1", "2"]
    assert run("bfs", deps, "--server", server.address, "--limit", 1).column() == ["app"]


def test_standard_input_opens_in_process_and_leaves_no_files(run):
    with dead_address() as address:
        env = {"TRACELESS_SERVER": address, "TMPDIR": str(run.folder)}
        reading = ["-", "--reverse", "--direction", "in"]
        result = run("path", *reading, "--from", "http", "--to", "app", input=DEPS, env=env)
    assert result.column() == ["http", "web", "app"]
    assert not list(run.folder.iterdir())


def test_a_missing_file_is_not_blamed_on_the_server(run):
    with dead_address() as address:
        env = {"TRACELESS_SERVER": address, "TRACELESS_TIMEOUT": "0.3"}
        for path in ("edges.csv.gz", "data/edges"):
            assert "No such file" in run("bfs", path, env=env).error()
        assert "traceless serve" in run("bfs", "edges", env=env).error()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("bfs GRAPH --from \x1b[2J[red]", r"\x1b[2J[red]"),
        ("bfs GRAPH --\x1b[2J", "no such option"),
        ("bfs GRAPH --limit -1", "--limit"),
        ("bfs GRAPH --no-header", "--no-header is for reading a file"),
        ("bfs GRAPH --output visits.csv", "--output-file"),
        ("bfs GRAPH --output-file visits.csv.gz", "names no format"),
        ("bfs GRAPH --count --fields depth", "leave out"),
        ("bfs GRAPH --output-file no/visits.csv", "cannot write 'no/visits.csv'"),
        ("bfs GRAPH --output-file /dev/full", "No space left"),
        ("bfs GRAPH --timeout 0", "timeout"),
        ("components GRAPH --output dot", "cannot be 'dot'"),
        ("export GRAPH --output-file a.csv --output-vertices ./a.csv", "a file each"),
        ("path GRAPH --from app", "--to"),
        ("load new - --columns 3", "two names or positions"),
        ("load new - --vertices -", "only one"),
        ("walk", "no such command"),
    ],
)
def test_an_error_is_one_line(run, deps, arguments, words):
    assert words in run(*arguments.replace("GRAPH", deps).split()).error()


def test_the_shell_is_told_of_flags_and_not_of_arguments(run, name):
    run("load", name, "-", input=DEPS)
    refused = run("bfs", name, "--direction", "in").error()
    assert refused == "error: --direction in needs the in-arcs: load the graph with --reverse\n"
    assert run("load", name, "-", input=DEPS).error().endswith("pass --replace\n")
    assert run("bfs", name, "--events", "x").error().startswith("error: --events cannot be 'x'")
    assert "=" not in run("bfs", "-", input="a -> b\nb -> c\n").error()
