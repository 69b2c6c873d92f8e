"""A small file can name one long text many times. Reading it must not spell all of them out."""

import io
import tracemalloc
import zipfile

import pyarrow as pa
import pytest

from tests.formats.collect import Collector, load, refusal
from tests.formats.test_binary import parquet
from tests.formats.test_more_formats import workbook
from traceless.contract.loading import LabelChoice
from traceless.errors import CancelledError
from traceless_server.formats import ReadOptions, read
from traceless_server.formats.readers import xlsx

MIB = 1 << 20
LONG, KIND, SOURCE, TARGET = (f'<c t="s"><v>{at}</v></c>' for at in range(4))
ENDS = "<c><v>1</v></c><c><v>2</v></c>"
XMLNS = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
STRINGS_TYPE = (
    '<Override PartName="/xl/sharedStrings.xml" ContentType="application/vnd.openxmlformats-'
    'officedocument.spreadsheetml.sharedStrings+xml"/></Types>'
)


def sharing(text, rows, doctype=""):
    """Return a workbook with a header, in whose rows LONG stands for this text."""
    with zipfile.ZipFile(io.BytesIO(workbook(edges=[]))) as empty:
        parts = {name: empty.read(name).decode() for name in empty.namelist()}
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", STRINGS_TYPE)
    strings = "".join(f"<si><t>{t}</t></si>" for t in (text, "kind", "source", "target"))
    parts["xl/sharedStrings.xml"] = f"<sst {XMLNS}>{strings}</sst>"
    cells = "".join(f"<row>{row}</row>" for row in [SOURCE + TARGET + KIND, *rows])
    parts["xl/worksheets/sheet1.xml"] = (
        f"{doctype}<worksheet {XMLNS}><sheetData>{cells}</sheetData></worksheet>"
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


class Meter(Collector):
    """Counts the edges, and reads pyarrow's memory whenever it is called."""

    count = arrow_bytes = 0

    def checkpoint(self):
        self.arrow_bytes = max(self.arrow_bytes, pa.total_allocated_bytes())

    def add_edges(self, sources, targets, labels=None):
        self.count += len(sources)
        self.checkpoint()


def edges_and_peak(data, label=None):
    """Return how many edges there are, and the most memory that Python and pyarrow took."""
    sink, before = Meter(), pa.total_allocated_bytes()
    tracemalloc.start()
    try:
        read(io.BytesIO(data), ReadOptions(label=LabelChoice(label)), sink)
        return sink.count, tracemalloc.get_traced_memory()[1] + sink.arrow_bytes - before
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("length", "rows"), [(32_000, 100), (2_000_000, 2)])
def test_unused_columns_that_share_a_string(length, rows):
    edges, peak = edges_and_peak(sharing("x" * length, [ENDS + LONG * 30] * rows))
    assert edges == rows and peak < 40 * MIB


def test_used_columns_are_never_cut_short():
    text = "x" * 4096
    data = sharing(text, [LONG * 4] * 200)
    assert set(load(data).edges) == {(text, text)}

    class Labels(Collector):
        def add_edges(self, sources, targets, labels):
            assert set(labels.to_pylist()) == {text}

    load(sharing(text, [ENDS + LONG * 2] * 200), sink=Labels(), label=LabelChoice("kind"))
    rows = [ENDS + LONG] * 200 + [LONG * 2]
    assert "line 202 has an id of 4,097 bytes" in refusal(sharing(text + "x", rows))


def test_a_cancel_is_noticed_within_a_row_of_a_sheet(monkeypatch):
    cells, field = [], xlsx._field
    monkeypatch.setattr(xlsx, "_field", lambda *cell: cells.append(cell) or field(*cell))

    class Cancelled(Collector):
        def checkpoint(self):
            if len(cells) > 20:
                raise CancelledError("stop")

    with pytest.raises(CancelledError):
        load(sharing("x", [ENDS] * 500), sink=Cancelled())
    assert len(cells) < 25


def test_a_sheet_may_have_no_default_attributes_and_no_endless_row(monkeypatch):
    doctype = '<!DOCTYPE worksheet [<!ATTLIST row x CDATA "y">]>'
    assert "declares the XML attribute 'x'" in refusal(sharing("x", [ENDS], doctype))
    monkeypatch.setattr(xlsx, "_MAX_ROW_ELEMENTS", 100)
    assert len(load(sharing("x", [ENDS] * 100)).edges) == 100
    assert "a row of over 100 elements" in refusal(sharing("x", [ENDS + "<c/>" * 100]))


def repeated(value, kind=None):
    return pa.chunked_array([pa.array([value] * 10, kind)] * 40)


@pytest.mark.parametrize(
    ("column", "count", "is_coded"),
    [
        (repeated("x" * 32_000), 8, True),
        (repeated("x" * 16_000).combine_chunks(), 10, False),
        (repeated(b"x" * 200_000, pa.binary(200_000)), 1, True),
    ],
    ids=["dictionaries", "plain pages", "fixed width"],
)
def test_unused_parquet_columns(column, count, is_coded):
    columns = {"src": range(400), "dst": range(400)} | {f"c{at}": column for at in range(count)}
    edges, peak = edges_and_peak(parquet(columns, compression="zstd", use_dictionary=is_coded))
    assert edges == 400 and peak < 40 * MIB


def test_a_long_relation_of_many_pajek_arcs():
    text = f'*Vertices 2\n*Arcs :1 "{"x" * 4000}"\n' + "1 2\n" * 30_000
    edges, peak = edges_and_peak(text.encode(), "relation")
    assert edges == 30_000 and peak < 40 * MIB
