import bz2
import gzip
import io
import tarfile
import zipfile

import pytest

from tests.formats.collect import Collector, load, refusal
from tests.formats.test_binary import parquet
from tests.formats.test_more_formats import workbook
from traceless.errors import CancelledError, ResourceExhaustedError
from traceless_server.formats.text import unpack

PATH = [(1, 2), (2, 3)]
AB = [("a", "b"), ("b", "c")]


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files, mode="w"):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, content in files.items():
            data = content.encode() if isinstance(content, str) else content
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


@pytest.fixture(params=["zip", "tar", "tar.bz2"])
def pack(request):
    return {"zip": zipped, "tar": tarred, "tar.bz2": lambda f: tarred(f, "w:bz2")}[request.param]


@pytest.mark.parametrize(
    ("files", "edges"),
    [
        ({"g/e.txt": "1 2\n2 3", "g/README.txt": "a b", "__MACOSX/g/._e.txt": "\0"}, PATH),
        ({"./g/out.g": "% asym\n1 2\n2 3", "./g/meta.g": "name: g", "./g/ent.g": "a"}, PATH),
        ({"g.sif": "a pp b\nb pp c"}, AB),
        ({"e.csv.gz": gzip.compress(b"1,2\n2,3")}, PATH),
        ({"e.parquet": parquet({"src": [1, 2], "dst": [2, 3]})}, PATH),
        ({"e.xlsx": workbook(s=PATH)}, PATH),
        (
            {
                "part-0.csv": "source,target\na,b",
                "part-1.csv": "source,target\nb,c",
                "_SUCCESS": "",
            },
            AB,
        ),
        ({"part-0.csv": "to,from\n", "part-1.csv": "to,from\nb,a\nc,b", ".part-0.crc": "x"}, AB),
        ({"xaa": "to,from\n2,1\n", "xab": "3,2\n"}, PATH),
        ({"part-0.gz": gzip.compress(b"1 2"), "part-1.gz": gzip.compress(b"2 3")}, PATH),
        ({"part-0.json": '{"src": 1, "dst": 2}', "part-1.json": '{"dst": 3, "src": 2}'}, PATH),
        (
            {
                "y=1/part-0.pq": parquet({"u": [1], "v": [2]}),
                "y=2/part-0.pq": parquet({"v": [3], "u": [2]}),
            },
            PATH,
        ),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_one_graph_or_its_parts(pack, files, edges):
    assert sorted(load(pack(files)).edges) == edges


def test_a_list_of_vertices_beside_the_edges(pack):
    loaded = load(pack({"edges.csv": "1,2", "nodes.csv": "id,label\n7,x"}))
    assert loaded.vertices == {1, 2, 7} and "'nodes.csv'" in loaded.notes


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"g1.txt": "1 2", "g2.txt": "2 3"}, "'g1.txt', 'g2.txt'"),
        ({"src=1/part-0": "dst,n\n2,7", "src=2/part-0": "dst,n\n3,7"}, "partitioned by 'src'"),
        ({"part-0": "from,to\n1,2", "part-1": "id,name\n1,a"}, "in 'part-1', the header"),
        ({"README": "1 2"}, "no file of data"),
        ({"inner.zip": zipped({"e.txt": "1 2"})}, "nested"),
        ({"part-0": "from,to\na,b", "part-1": "to,from\nb,c"}, "in 'part-1', the header"),
        ({"part-0": "from,to\n1,2", "part-1": "from,to\n2,3\n4,"}, "line 3 of 'part-1' has no"),
        ({"part-0": "1 2", "part-1": b"2 3\n\0"}, "in 'part-1', line 2"),
        ({"part-0": parquet({"u": [1, 1], "v": [2, 3]}), "part-1": "2 3"}, "in 'part-1'"),
    ],
)
def test_what_is_not_one_graph(pack, files, words):
    assert words in refusal(pack(files))


@pytest.mark.parametrize("length", [600, 1024, 1100, 2048])
def test_a_tar_that_is_cut_off_loses_no_part_in_silence(length):
    assert "truncated" in refusal(tarred({"part-0": "1 2\n" * 99, "part-1": "2 3"})[:length])


def test_a_bomb_is_refused_early(monkeypatch):
    monkeypatch.setattr(unpack, "_ANY_RATIO_BYTES", 1 << 20)
    blanks = b"\n" * (8 << 20)
    for bomb in (
        zipped({"e.txt": blanks}),
        bz2.compress(blanks) * 999,
        tarred({"e": blanks}, "w:xz"),
    ):
        sink = Collector()
        with pytest.raises(ResourceExhaustedError, match="200 times"):
            load(bomb[: 1 << 14], sink=sink)
        assert max(sink.positions, default=0) < 5 << 20


def test_a_cancel_is_seen_while_packed_bytes_yield_nothing():
    class Cancelled(Collector):
        def checkpoint(self):
            if 1 << 18 < file.tell() < 1 << 20:
                raise CancelledError("stop")

    file = io.BytesIO(gzip.compress(b"") * 200_000)
    with pytest.raises(CancelledError):
        load(file, sink=Cancelled())
    assert file.tell() < 1 << 20
