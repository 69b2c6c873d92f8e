"""Files given by mistake get a clear error, and never pass for an edge list."""

import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest

from tests.formats.collect import refusal


def zipped(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, "1 2\n")
    return file.getvalue()


FILES = [
    ("zip archive", gzip.compress(zipped("edges.txt"))),
    ("spreadsheet", zipped("[Content_Types].xml")),
    ("gzip inside gzip", gzip.compress(gzip.compress(b"1 2\n"))),
    ("pickle", pickle.dumps([(1, 2)])),
    ("binary", np.arange(1, 99, dtype=np.int32).tobytes()),
    ("binary", np.arange(1, 32, dtype=np.int16).tobytes()),
    ("binary", np.random.default_rng(0).bytes(4000)),
    ("PDF", "%PDF-1.4\n1 0 obj\n"),
    ("Git LFS", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n"),
    ("HTML", "\n<!DOCTYPE html>\n<html lang=en>\n"),
    ("HTML", "<html><body>Not found</body></html>"),
    ("Turtle", "@prefix x: <http://x/> .\nx:a x:p x:b .\n"),
    ("UCINET", "DL n=3\nformat = edgelist1\n"),
    ("GDF", "nodedef>name VARCHAR,label VARCHAR\na,b\n"),
    ("gSpan", "t # 0\nv 0 1\nv 1 1\ne 0 1 1\n"),
]


@pytest.mark.parametrize(("kind", "data"), FILES, ids=[kind for kind, _ in FILES])
def test_the_error_names_the_kind(kind, data):
    assert kind in refusal(data)


def test_formats_that_only_their_name_gives_away():
    assert "TGF" in refusal("1 a\n2 b\n#\n1 2\n", filename="g.tgf")
