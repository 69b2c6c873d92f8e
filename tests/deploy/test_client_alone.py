"""`traceless-client`, built as a wheel and installed into an environment of its own."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def run(tmp_path_factory, server):
    folder = tmp_path_factory.mktemp("alone")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "env"], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "env/bin/python", "install", "--quiet"]
    subprocess.run(
        [*pip, "--no-compile", "-c", ROOT / "constraints.txt", ROOT / "client"], check=True
    )
    (folder / "deps.csv").write_bytes((ROOT / "examples/deps.csv").read_bytes())

    def run(program, *arguments):
        command, env = (
            [folder / "env/bin" / program, *arguments],
            {"TRACELESS_SERVER": server.address},
        )
        return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)

    return run


def test_it_brings_nothing_heavy(run):
    for module in ("numba", "pyarrow", "traceless_server"):
        assert "ModuleNotFoundError" in run("python", "-c", f"import {module}").stderr
    assert run("python", "-c", "from traceless import *; aio.connect").returncode == 0


def test_the_remote_commands_work(run):
    assert run("traceless", "load", "alone", "deps.csv").returncode == 0
    for format in ("table", "tsv", "csv", "jsonl", "dot"):
        assert "http" in run("traceless", "bfs", "alone", "--from", "web", "-o", format).stdout
    assert "cytoscape" in run("traceless", "subgraph", "alone", "--from=web", "-o", "html").stdout
    assert run("traceless", "export", "alone").stdout.count("\n") == 7
    assert run("traceless", "health").stdout == "serving\n"
    assert "serve" in run("traceless", "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("serve --workers 2", "full `traceless` package"),
        ("bfs deps.csv", "full `traceless` package"),
        ("bfs alone --output-file visits.parquet", "pip install pyarrow"),
    ],
)
def test_the_rest_says_what_to_install(run, arguments, words):
    result = run("traceless", *arguments.split())
    assert result.returncode == 2 and words in result.stderr and result.stderr.count("\n") == 1
