"""The command as a process: on a terminal, in a pipe, under signals, and as it starts."""

import re
import signal
import subprocess
import sys

import pytest
import typer

import traceless
from tests.cli.support import DEPS
from tests.servers import wait_for
from traceless.cli.app import make_app

COMMANDS = typer.main.get_command(make_app()).commands


def test_a_terminal_gets_an_aligned_table_that_ids_cannot_drive(run, client, name):
    client.load(name, (["a", "a", "a"], ["\x1b[2J", "[red]x", "日本"]))
    lines = run.terminal("dfs", name, "--from", "a").read().splitlines()
    assert lines[:-1] == [
        "vertex   parent  depth",
        "a        a           0",
        r"\x1b[2J  a           1",
        "[red]x   a           1",
        "日本     a           1",
    ]
    assert lines[-1].startswith("4 vertices to depth 1")
    assert "\x1b" not in run.terminal("export", name).read()
    assert re.search(rf"{name} +4 +3 .* directed, string ids", run.terminal("list").read())


def test_parquet_is_not_sent_to_a_terminal(run, deps):
    terminal = run.terminal("bfs", deps, "--output", "parquet")
    assert terminal.read().startswith("error: Parquet") and terminal.process.returncode == 2


def test_a_slow_load_shows_its_progress_and_then_its_report(run, name):
    terminal = run.terminal("load", name, "-")
    terminal.process.stdin.write(DEPS.encode())
    terminal.process.stdin.flush()
    assert "Uploading" in terminal.read(until=f"{len(DEPS)} B")
    terminal.process.stdin.close()
    assert re.search(r"Building.*vertices +5\n", terminal.read(), re.DOTALL)


def test_a_first_run_says_that_it_compiles_and_can_be_interrupted(run):
    (run.folder / "deps.csv").write_text(DEPS)
    (temporary := run.folder / "tmp").mkdir()
    env = {"TRACELESS_CACHE_DIR": str(run.folder / "cache"), "TMPDIR": str(temporary)}
    terminal = run.terminal("bfs", "deps.csv", env=env)
    terminal.read(until="compiling kernels")
    terminal.process.send_signal(signal.SIGINT)
    shown = terminal.read()
    assert terminal.process.returncode == -signal.SIGINT and "Traceback" not in shown
    assert shown.rfind("\x1b[?25h") >= shown.rfind("\x1b[?25l"), "the cursor stays hidden"
    assert not list(temporary.iterdir())


def test_a_reader_that_leaves_ends_the_command_quietly(run, long_path):
    process = run.start("bfs", long_path)
    assert process.stdout.readline() == b"vertex\tparent\tdepth\n"
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_partial_file(run, number):
    process = run.start("bfs", "-", "--output-file", "visits.csv")
    wait_for(lambda: list(run.folder.iterdir()))
    process.send_signal(number)
    assert (process.stderr.read(), process.wait()) == (b"", -number)
    assert not list(run.folder.iterdir())


def test_a_refused_load_does_not_wait_for_the_rest_of_its_input(run, deps):
    process = run.start("load", deps, "-")
    assert process.stderr.read().count(b"\n") == 1 and process.wait() == 2


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("bfs --help", "numba pyarrow grpc numpy rich"),
        ("health", "numba pyarrow rich"),
        (
            "dfs GRAPH --events edges --limit 9 -o table",
            "numba pandas pydantic pyarrow rich",
        ),
        ("export GRAPH", "numba pandas pyarrow rich traceless_server"),
        ("bfs GRAPH -o parquet", "numba pandas"),
    ],
)
def test_only_what_is_needed_is_imported(run, deps, arguments, unwanted):
    profiled = run(*arguments.replace("GRAPH", deps).split(), env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = set(re.findall(r"\| +(\w+)", profiled.notes))
    assert profiled.code == 0 and "typer" in imported
    assert not imported & set(unwanted.split())


def test_typer_still_lets_plain_values_skip_its_checks(monkeypatch):
    """`private_typer` gives up in silence if a hook is gone, and the command then starts slowly."""
    command = typer.main.get_command(make_app("bfs")).commands["bfs"]
    [limit] = (parameter for parameter in command.params if parameter.name == "limit")
    checked = []
    monkeypatch.setattr(type(limit), "process_value", lambda *call: checked.append(call[2]))
    assert command.make_context("bfs", ["web", "--limit", "7"]).params["limit"] == 7
    command.make_context("bfs", ["web", "--limit", "seven"])
    assert "seven" in checked and "7" not in checked


def test_version_through_the_module():
    command = [sys.executable, "-m", "traceless_server.cli", "--version"]
    assert subprocess.check_output(command, text=True) == f"traceless {traceless.__version__}\n"


def test_help_keeps_its_examples_and_sections(run):
    text = run("path", "-h").text
    assert "\n    traceless path web --from 30 --to 1412\n" in text and "\nConnection:\n" in text
    assert all(f"traceless {name}" in command.help for name, command in COMMANDS.items())


@pytest.mark.parametrize(
    ("words", "completed"), [("top", "toposort"), ("bfs g --output parq", "parquet")]
)
def test_shell_completion(run, words, completed):
    env = {"COMP_WORDS": f"traceless {words}", "COMP_CWORD": str(len(words.split()))}
    assert run(env=env | {"_TRACELESS_COMPLETE": "complete_bash"}).text.split() == [completed]


def test_the_server_and_its_clients_share_no_variable():
    def variables(name):
        return {parameter.envvar for parameter in COMMANDS[name].params} - {None}

    assert "TRACELESS_SERVER" in variables("bfs")
    assert not variables("bfs") & variables("serve")


def test_a_terminal_gets_a_long_list_of_levels_shortened(run, long_path):
    counting = ["bfs", long_path, "--from", 0, "--max-depth", 999, "--count"]
    last = run.terminal(*counting).read().splitlines()[-1]
    assert " 1 ... 1 1 1 (1,000 levels" in last and len(last) < 100
    assert run(*counting, "-o", "table").text.split().count("1") == 1000
