"""A load leaves weights out, and says so once."""

import json
from decimal import Decimal

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

from tests.formats.collect import load
from tests.formats.test_binary import arrays, parquet, saved
from tests.formats.test_more_formats import gexf, workbook
from traceless import LoadReport
from traceless.contract.loading import LabelChoice
from traceless.ingest.guessing import weights
from traceless.ingest.preparing import prepare

MTX = "%%MatrixMarket matrix "
ONES = "".join(f"{n} {n + 1} 1\n" for n in range(1000, 1500))


def graphml(keys, body):
    return f'<graphml>{keys}<graph edgedefault="directed">{body}</graph></graphml>'


def edge(inside="", attributes=""):
    return f'<edge source="1" target="2" {attributes}>{inside}</edge>'


def declared(owner, default=""):
    attribute = f'<attribute id="0" title="cost">{default}</attribute>'
    return f'<attributes class="{owner}">{attribute}</attributes>'


def table(last, name="weight", rows=500):
    """Only its last row may have another weight than 1."""
    return {"src": range(rows), "dst": range(1, rows + 1), name: [1] * (rows - 1) + [last]}


# Each has an @ in the place of one weight, and then the words of its note.
TEXTS = [
    ("p sp 3 2\na 1 2 1\na 2 3 @\n", "the DIMACS lines"),
    ("p min 2 1\na 1 2 0 9 @\n", "the DIMACS lines"),
    (MTX + "coordinate real general\n2 2 2\n1 2 1.0e+00\n2 1 @\n", weights.MATRIX),
    (MTX + "array integer general\n1 1\n@\n", weights.MATRIX),
    ("3 2 11\n7 2 @\n7 1 @ 3 1\n7 2 1\n", "the METIS lists"),
    ("*Vertices 2\n*Arcs\n1 2\n2 1 @ c Blue\n", "Pajek's third column"),
    ("*Vertices 2\n*Matrix\n0 @\n0 0\n", weights.MATRIX),
    ("% asym posweighted\n1 2 1 1700000000\n2 3 @ 1700000001\n", "column 3"),
    ("a b 1\nb c @\n", "column 3"),
    ("a knows b 1\nb knows c @\nc knows a 1\n", "column 4"),
    ("Source,Target,Type,WEIGHT\na,b,Directed,@\n", "column 'WEIGHT'"),
    ("from;to;weight;Distance (km)\na;b;1;\nb;c;1;@,0\n", "column 'Distance (km)'"),
    ("V1,V2,V3\n1,2,1\n2,3,@\n", "column 3"),
    ("1 2 {'color': 'red', 'cost': @}\n2 3 {}\n", "the attribute 'cost'"),
    (ONES.replace(" 1\n", " {}\n") + "1 2 {'weight': @}\n", "the attribute 'weight'"),
    ("digraph { a [weight=5]; node [weight=5]; a -> b [weight=@] }", "the attribute 'weight'"),
    ('graph { edge [len="@"]; a -- b }', "the attribute 'len'"),
    (
        "graph [ node [ id 1 weight 5 ] edge [ source 1 target 2 value @ ] ]",
        "the attribute 'value'",
    ),
    (
        graphml(
            '<key id="n" for="node" attr.name="weight"><default>5</default></key>'
            '<key id="e" for="edge" attr.name="weight"/>',
            '<node id="1"><data key="n">5</data></node>' + edge('<data key="e">@</data>'),
        ),
        "the attribute 'weight'",
    ),
    (graphml('<key id="cost"><default>@</default></key>', edge()), "the attribute 'cost'"),
    (gexf(f"""<edges>{edge(attributes='weight="@"')}</edges>"""), "the attribute 'weight'"),
    (
        gexf(
            declared("node", "<default>5</default>")
            + declared("edge")
            + '<nodes><node id="1"><attvalues><attvalue for="0" value="5"/></attvalues></node>'
            + "</nodes><edges>"
            + edge('<attvalues><attvalue for="0" value="@"/></attvalues>')
            + "</edges>"
        ),
        "the attribute 'cost'",
    ),
    (
        gexf(declared("edge", "<default>@</default>") + f"<edges>{edge()}</edges>"),
        "the attribute 'cost'",
    ),
    ('{"edges": [{"source": 1, "target": 2, "data": {"cost": @}}]}', "the attribute 'cost'"),
    (
        '{"source": 1, "target": 2}\n' * 500 + '{"source": 2, "target": 3, "weight": @}',
        "the attribute 'weight'",
    ),
    ("[[1, 2, 1], [2, 3, @], [3, 1, 1]]", "column 3"),
    ('[[1, 2, {"weight": @}], [2, 3, {}], [3, 1, {}]]', "the attribute 'weight'"),
]


def about_weights(notes):
    return [note for note in notes if weights.were_dropped(LoadReport(notes=(note,)))]


def in_file(data, **options):
    return about_weights(load(data, **options).findings.notes)


def in_memory(source, **options):
    with prepare(source, options) as (_, choices):
        return about_weights(choices.notes)


@pytest.mark.parametrize(("text", "where"), TEXTS, ids=range(len(TEXTS)))
def test_text_has_a_note_unless_every_weight_is_1(text, where):
    assert in_file(text.replace("@", "11")) == [weights.note(where)]
    assert in_file(text.replace("@", "0")) or "*Matrix" in text
    assert not in_file(text.replace("@", "1"))


def test_a_weight_may_span_blocks(tiny_chunks):
    text = graphml("", edge('<data key="weight">@</data>'))
    assert in_file(text.replace("@", "11")) and not in_file(text.replace("@", "1.0"))


@pytest.mark.parametrize(
    ("write", "where"),
    [
        (lambda last: parquet(table(last)), "column 'weight'"),
        (lambda last: parquet(table(last / 1, "Cost"), row_group_size=450), "column 'Cost'"),
        (lambda last: parquet({"a": [1], "b": [2], "length": [str(last)]}), "column 'length'"),
        (lambda last: workbook(edges=[["from", "to", "cost"], [1, 2, last]]), "column 'cost'"),
        (lambda last: saved(scipy.sparse.csr_array([[0, 1], [last, 0]])), weights.MATRIX),
    ],
)
def test_binary_files(write, where):
    assert in_file(write(3)) == [weights.note(where)]
    assert not in_file(write(1))


@pytest.mark.parametrize(
    ("make", "where"),
    [
        (lambda last: pd.DataFrame(table(last)), "column 'weight'"),
        (lambda last: pd.DataFrame(table(Decimal(last), "edge_cost")), "column 'edge_cost'"),
        (lambda last: pd.DataFrame([[1, 2, 1], [2, 3, last]]), "column 3"),
        (lambda last: pl.DataFrame(table(last)), "column 'weight'"),
        (lambda last: pa.table(table(last)), "column 'weight'"),
        (lambda last: pa.table(table(last)).to_reader(), "column 'weight'"),
        (
            lambda last: scipy.sparse.bsr_array([[0, 1], [last, 0]], blocksize=(2, 2)),
            weights.MATRIX,
        ),
        (lambda last: nx.Graph([(1, 2), (2, (3,), {"weight": last})]), "the attribute 'weight'"),
    ],
)
def test_sources_in_memory(make, where):
    assert in_memory(make(3)) == [weights.note(where)]
    assert not in_memory(make(1))


def test_ones_are_not_trusted_where_more_rows_follow_unseen():
    assert in_file(ONES + "1 2 5\n")
    assert in_memory(pa.table(table(5)).to_reader(100))
    assert not in_file("% sym unweighted\n" + ONES)


@pytest.mark.parametrize(
    "data",
    [
        "1 2\n2 3 # 5\n",
        "a b knows\nb c likes\n",
        "source,target,year\n1,2,1999\n",
        "source,target,length\n1,2,long\n",
        "source,target,weight\n1,2,\n2,3,NA\n",
        "p edge 2 1\nn 1 5\ne 1 2\n",
        MTX + "coordinate pattern general\n2 2 1\n1 2\n",
        "2 1 10\n7 2\n7 1\n",
        parquet({"src": [1], "dst": [2], "weight": pa.nulls(1, pa.float64())}),
        parquet({"src": [1], "dst": [2], "weight": [[5]]}),
        saved(scipy.sparse.csr_array([[False, True], [True, False]])),
        arrays(indptr=[0, 1, 1], indices=[1]),
    ],
    ids=range(12),
)
def test_no_weights_no_note(data):
    assert not in_file(data)


@pytest.mark.parametrize(
    "data",
    [
        "source,target,cost\n1,2,5\n",
        "digraph { a -> b [cost=5] }",
        "graph [ edge [ source 1 target 2 cost 5 ] ]",
        graphml('<key id="0" attr.name="cost"/>', edge('<data key="0">5</data>')),
        json.dumps({"edges": [{"source": 1, "target": 2, "cost": 5}]}),
        parquet(table(5, "cost")),
    ],
    ids=range(6),
)
def test_a_label_is_not_left_out(data):
    assert in_file(data) and not in_file(data, label=LabelChoice("cost"))


def test_nor_is_an_end():
    assert not in_file("source,cost\n1,5\n")
    assert not in_file("1 2 5\n2 3 6\n", label=LabelChoice(3))
    assert not in_memory(pd.DataFrame(table(5)), columns=["src", "weight"])
    assert not in_memory(nx.Graph([(1, 2, {"weight": 5})]), label="weight")
    assert not in_memory(([1], [2], [5])) and in_memory(([1], [2], [5]), label=False)


def test_the_note_is_recognised_by_its_opening():
    note = weights.note("column 'a\nb'")
    assert note.isprintable() and about_weights([f"in add, {note}"])
    assert not about_weights([f"in remove, {note}", f"skipped {note!r}"])
