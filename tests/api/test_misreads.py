"""Data that must not load as some other graph."""

import bz2
import datetime
import io
import lzma

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

from traceless import InputError


def edges(graph):
    return [edge for s, t in graph.edges() for edge in zip(s.tolist(), t.tolist(), strict=True)]


@pytest.mark.parametrize(
    "column",
    [
        pa.array(["ann", None, "bob"]).dictionary_encode(),
        pa.chunked_array([pa.array([7, None, 9]).dictionary_encode()]),
        pa.DictionaryArray.from_arrays([0, 1, 0], ["ann", None]),
        np.ma.array([7, 8, 9], mask=[0, 1, 0]),
        pd.Categorical(["ann", None, "bob"]),
        pl.Series(["ann", None, "bob"], dtype=pl.Categorical),
        ["ann", "", "bob"],
    ],
    ids=lambda column: type(column).__name__,
)
def test_a_missing_id_is_an_error(load, column):
    with pytest.raises(InputError, match="row 1"):
        load((column, [1, 2, 3]))


@pytest.mark.parametrize(("dtype", "limit"), [(np.float64, 2**53), (np.float32, 2**24)])
@pytest.mark.parametrize("where", ["array", "list", "parquet"])
def test_floats_are_ids_only_while_they_are_exact(load, dtype, limit, where):
    def source(largest):
        column = np.array([1, largest], dtype)
        if where != "parquet":
            return (column if where == "array" else list(column), [0, 0])
        pq.write_table(pa.table({"source": column, "target": [0, 0]}), file := io.BytesIO())
        return io.BytesIO(file.getvalue())

    assert edges(load(source(limit - 1))) == [(1, 0), (limit - 1, 0)]
    for merged in (limit + 1, -4 * limit):
        with pytest.raises(InputError, match="may have merged"):
            load(source(merged))


def test_the_padding_of_blocks_is_no_arc(load):
    matrix = scipy.sparse.coo_array(([1.0], ([0], [3])), (4, 4))
    assert edges(load(matrix.tobsr((2, 2)))) == edges(load(matrix.todia())) == [(0, 3)]


@pytest.mark.parametrize("labels", [list("abc"), [10, 20, 30], None])
def test_an_adjacency_matrix_in_a_frame_is_refused(load, labels):
    frame = pd.DataFrame(np.eye(3, k=1, dtype=int), labels, labels)
    with pytest.raises(InputError, match="adjacency matrix"):
        load(frame)
    assert load(frame, columns=list(map(str, frame.columns[:2]))).info.arcs == 2


@pytest.mark.parametrize("rows", [[[1, 2], [2, 3]], [[1, 2, 0.5], [2, 3, 0.5], [1, 2, 9]]])
def test_a_few_edges_in_a_square_frame_still_load(load, rows):
    assert edges(load(pd.DataFrame(rows))) == [(1, 2), (2, 3)]


@pytest.mark.parametrize("codec", [bz2, lzma])
def test_a_cut_off_decompressor(load, tmp_path, codec):
    (tmp_path / "cut").write_bytes(codec.compress(b"1 2\n" * 1000)[:-9])
    with codec.open(tmp_path / "cut") as file, pytest.raises(InputError, match="cannot read"):
        load(file)


def test_a_vertex_list_of_one_column_is_not_split(load):
    links, listed = b'source,target\n"Li, A",b\n', b"vertex\nLi, A\nWu, B\n"
    graph = load(io.BytesIO(links), vertices=io.BytesIO(listed))
    assert next(graph.vertices()).tolist() == ["Li, A", "Wu, B", "b"]


def test_a_replace_that_loses_the_in_arcs_says_so(client, name):
    def notes(**options):
        return client.load(name, [(1, 2)], replace=True, **options).info.report.notes

    assert notes(reverse=True) == notes(reverse=True) == ()
    assert notes()[0].endswith("load with reverse=True")
    assert notes() == ()


@pytest.mark.parametrize("make", [pa.table, pd.DataFrame, pl.DataFrame])
def test_a_table_in_memory_is_guessed_as_a_file_is(load, make):
    graph = load(make({"day": [datetime.date(2024, 1, 1)] * 2, "u": [1, 2], "v": [2, 3]}))
    assert edges(graph) == [(1, 2), (2, 3)] and "holds dates" in graph.info.report.notes[0]
    assert edges(load(make({"Tag.id": [1], "Post.id": [1]}))) == [("Tag:1", "Post:1")]
    with pytest.raises(InputError, match="'source' and 'target', or 'from' and 'to'"):
        load(make({"source": [1], "target": [2], "from": [3], "to": [4]}))


@pytest.mark.parametrize("form", ["pandas", "parquet"])
def test_the_index_that_groupby_leaves_holds_the_ends(load, form):
    frame = (
        pd.DataFrame({"u": [1, 2], "v": [2, 3], "n": [7, 8], "m": [8, 9]}).groupby(["u", "v"]).sum()
    )
    assert edges(load(frame if form == "pandas" else io.BytesIO(frame.to_parquet()))) == [
        (1, 2),
        (2, 3),
    ]


@pytest.mark.parametrize(
    "convert",
    [
        pa.Table.from_pandas,
        pl.from_pandas,
        lambda frame: io.BytesIO(frame.to_parquet()),
        lambda _: pd.crosstab(pd.Series([1, 2], name="u"), pd.Series([5, 6], name="v")),
    ],
    ids=["arrow", "polars", "parquet", "crosstab"],
)
def test_an_adjacency_matrix_in_any_table_is_refused(load, convert):
    with pytest.raises(InputError, match="adjacency matrix"):
        load(convert(pd.DataFrame(np.eye(4, k=1), list("abcd"), list("abcd"))))
