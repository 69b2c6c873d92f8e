"""How graphs, walks and results show themselves and convert, in both clients."""

import inspect
import pickle
import pydoc
import sys

import pandas as pd
import pytest

import traceless

EDGES = [("a", "b"), ("b", "c"), ("c", "d"), ("x", "y")]


def test_a_walk_resumes_after_a_break(load):
    walk = load(EDGES).dfs("a")
    for event in walk:
        if event.vertex == "b":
            break
    assert next(walk).vertex == "c"
    assert [event.vertex for event in walk] == ["d"]
    assert next(walk, None) is None and walk.summary.visited == 4


def test_reprs(load):
    graph = load(EDGES)
    name = graph.info.name
    assert repr(graph) == f"<Graph {name!r}: 6 vertices, 4 arcs>"
    walk = graph.bfs("a", max_depth=7, fields=["depth", "vertex"])
    assert repr(walk) == f"<Walk bfs of {name!r} from 'a', max_depth=7: not started>"
    batch = walk.collect()
    assert repr(walk).endswith(": 4 visited>")
    assert repr(batch) == "<Batch of 4 rows: vertex=['a', 'b', 'c', ...], depth=[0, 1, 2, ...]>"


def test_a_clients_repr_hides_its_token():
    with traceless.connect("127.0.0.1:1", token="sesame") as client:
        assert repr(client) == "<Client of 127.0.0.1:1, with a token>"
    assert repr(client).endswith(", closed>")


def test_to_pandas(load):
    graph = load(EDGES)
    frame = graph.dfs("c", events=["discover", "finish"]).to_pandas()
    assert frame.to_dict("list") == {
        "kind": ["discover", "discover", "finish", "finish"],
        "vertex": ["c", "d", "d", "c"],
        "parent": ["c", "c", "c", "c"],
        "depth": [0, 1, 1, 0],
    }
    assert isinstance(frame["kind"].dtype, pd.CategoricalDtype)
    frame.loc[0, "depth"] = 5  # it owns its memory
    assert list(graph.bfs("a", limit=0).to_pandas().columns) == list(frame.columns)
    found = graph.components()
    assert found.to_pandas().groupby("component").size().to_dict() == {"a": 4, "x": 2}
    assert found.to_arrow().to_pydict() == found.to_pandas().to_dict("list")


@pytest.mark.parametrize("module", [traceless, traceless.aio], ids=["blocking", "asyncio"])
def test_help_shows_the_real_options(module):
    for kind in (module.Client, module.Graph, module.Walk):
        for name, member in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                assert member.__doc__ and "**" not in str(inspect.signature(member)), name
                assert pickle.loads(pickle.dumps(member)) is member
    assert "max_depth" in pydoc.render_doc(module.Graph.bfs).splitlines()[2]


def test_both_clients_have_the_same_methods():
    def methods(kind):
        found = inspect.getmembers(kind, inspect.isfunction)
        return {
            n: list(inspect.signature(m).parameters)
            for n, m in found
            if n[0] != "_" and n != "aclose"
        }

    for name in traceless.aio.__all__:
        assert methods(getattr(traceless, name)) == methods(getattr(traceless.aio, name))


def test_python_is_told_of_arguments_and_not_of_flags(load):
    with pytest.raises(traceless.UnsupportedError) as caught:
        load(EDGES).bfs("a", direction="in").count()
    assert str(caught.value) == "direction='in' needs the in-arcs: load the graph with reverse=True"


@pytest.mark.parametrize("text", ["reverse=True (--reverse)", "it's x (--x)", "x (--x) " * 30])
def test_an_id_that_looks_like_an_option_stays_as_it_is(load, text):
    with pytest.raises(traceless.VertexNotFoundError) as caught:
        load(EDGES).bfs(text).count()
    assert text[:70] in str(caught.value)


@pytest.mark.parametrize("options", [{"events": ()}, {"fields": ()}])
def test_an_empty_tuple_is_refused_like_an_empty_list(load, options):
    with pytest.raises(traceless.InvalidArgumentError, match="empty"):
        load(EDGES).bfs("a", **options)


def test_an_unknown_keyword_is_also_a_type_error(client):
    with pytest.raises(TypeError, match="no option 'timeout': this takes none"):
        client.graphs(timeout=1)


def test_a_missing_library_leaves_the_walk_unread(load, monkeypatch):
    walk = load(EDGES).bfs("a")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(traceless.UnsupportedError, match="pip install pandas"):
        walk.to_pandas()
    assert len(walk.collect()) == 4


def test_signatures_say_what_is_returned():
    graph = traceless.Graph
    returned = [
        inspect.signature(m).return_annotation for m in (graph.bfs, graph.reachable, graph.vertices)
    ]
    assert returned == ["Walk", "bool", "Iterator[Array]"]
