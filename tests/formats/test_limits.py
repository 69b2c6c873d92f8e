import gzip
import io
import subprocess
import sys
import tracemalloc

import pytest

from tests.formats.collect import Collector, load, refusal
from tests.formats.test_binary import arrays
from tests.formats.test_graphml import document
from traceless.errors import CancelledError, ResourceExhaustedError
from traceless_server.formats import ReadOptions, read
from traceless_server.formats.text import quotes, xml

MIB = 1 << 20
HUGE = 10**15


@pytest.mark.parametrize(
    ("template", "format"),
    [("a,b\n{},b", None), ("a\nb {}", "adjlist"), (document('<node id="{}"/>'), None)],
)
def test_an_id_may_have_4_kib(template, format):
    longest = "é" * 2048
    assert longest in load(template.format(longest), format=format).vertices
    assert "4 KiB" in refusal(template.format(longest + "x"), format=format)


def test_a_line_may_not_pass_256_mib():
    data = gzip.compress(b"1 2\n3 ") + gzip.compress(b"4" * MIB) * 257
    assert "line 2 is longer than the limit of 256 MiB" in refusal(data)


def test_an_edge_may_not_have_millions_of_fields():
    assert "line 2 has millions of fields" in refusal("1,2\n" + "," * 9 * MIB)


def test_an_open_quote_does_not_swallow_the_file():
    sink = Collector(max_unpacked=2 * quotes.MAX_QUOTED_BYTES)
    assert "line 2 opens a quote" in refusal('a,b\n"c,d\n' + ("e" * 999 + ",f\n") * 9000, sink=sink)


def test_xml_may_nest_64_deep():
    def nested(depth):
        return document('<node id="a"/>' + "<data>" * (depth - 2) + "</data>" * (depth - 2))

    assert load(nested(64)).vertices == {"a"}
    assert "64 levels" in refusal(nested(65))


@pytest.mark.parametrize("entity", ['a "aaaa"', 'a SYSTEM "other.xml"', '% a "b"'])
def test_xml_may_not_declare_entities(entity):
    assert "entity" in refusal(f"<!DOCTYPE graphml [<!ENTITY {entity}>]>" + document(""))


def test_an_xml_tag_is_bounded(monkeypatch):
    monkeypatch.setattr(xml, "MAX_TAG_BYTES", MIB)
    assert "line 3 has a tag" in refusal(document(f'<node id="a" x="{"x" * (8 * MIB // 5)}"/>'))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (f"%%MatrixMarket matrix coordinate real general\n{HUGE} {HUGE} 1\n1 1 1\n", ""),
        (f"%%MatrixMarket matrix array real general\n{HUGE} {HUGE}\n1\n", ""),
        (f"p edge {HUGE} 1\ne 1 2\n", ""),
        (f"{HUGE} 1\n2\n1\n", ""),
        (f"{HUGE} 5\n", "g.graph"),
        (arrays(format="coo", shape=(HUGE, HUGE), row=[0], col=[0]), ""),
    ],
    ids=["coordinate", "array", "dimacs", "metis", "metis by name", "npz"],
)
def test_a_huge_vertex_count_reaches_the_sink_before_any_edge(data, name):
    sink = Collector()
    with pytest.raises(ResourceExhaustedError, match="memory limit"):
        load(data, sink=sink, filename=name)
    assert not sink.edges


@pytest.mark.parametrize("filler", [b"# comment\n", b"\n", b" ", b"c x\n"])
def test_a_bomb_meets_the_unpacked_limit(filler):
    sink = Collector(max_unpacked=2 * MIB)
    with pytest.raises(ResourceExhaustedError):
        load(gzip.compress(filler * (MIB // len(filler))) * 1000, sink=sink)
    assert sink.positions[-1] <= 3 * MIB


def test_progress_covers_both_files():
    sink = Collector()
    load("1 2\n", vertices="1\n2\n3\n", sink=sink)
    assert sink.positions[-1] == 10


@pytest.mark.parametrize("error", [CancelledError("stop"), OSError("disk")])
def test_the_sinks_errors_pass_through(error):
    class Failing(Collector):
        def progress(self, unpacked_bytes):
            if unpacked_bytes > MIB:
                raise error

    with pytest.raises(type(error)) as caught:
        load(gzip.compress(b"1000000 2000000\n" * 200_000, 1), sink=Failing())
    assert caught.value is error


def test_memory_does_not_follow_the_size_of_the_file():
    class Counter(Collector):
        count = 0

        def add_edges(self, sources, targets):
            self.count += len(sources)

    sink = Counter()
    file = io.BytesIO(gzip.compress(b"1234567 7654321\n" * (MIB // 16)) * 64)
    tracemalloc.start()
    try:
        read(file, ReadOptions(), sink)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sink.count == 4 * MIB
    assert peak < 32 * MIB


def test_reading_imports_neither_numba_nor_pandas():
    script = """if True:
        import sys
        from tests.formats.collect import load
        load('from,to,type\\n"a",b,Undirected\\nb,c,Directed'), load("1.0 2e0")
        load('<graphml><graph><node id="a"/></graph></graphml>')
        print(*{"numba", "pandas"} & set(sys.modules), end="")
    """
    root = __file__.rpartition("tests")[0]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root) == b""
