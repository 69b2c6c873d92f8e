"""The id tables of compact graphs, against sorted Python lists."""

import bisect
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.builder.support import HIGHEST, LOWEST, SCALE, SMALL, add
from traceless.errors import ResourceExhaustedError
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.store.builder import Builder, Tuning
from traceless_server.store.graph.ids import vertex_ids
from traceless_server.store.space import Space


def words(rng, count, letters="ab", longest=14, prefix=""):
    found = set()
    while len(found) < count:
        found.add(prefix + "".join(rng.choices(letters, k=rng.randint(1, longest))))
    return found


def numbers(rng, count, low, high):
    return {rng.randint(low, high) for _ in range(count)}


STRINGS = {
    "one": lambda rng: {"a"},
    "a block": lambda rng: words(rng, 16),
    "a block and one": lambda rng: words(rng, 16) | {""},
    "a group": lambda rng: words(rng, 1024),
    "groups": lambda rng: words(rng, 1025 + 800 * (SCALE - 1), longest=20),
    "IRIs": lambda rng: words(rng, 120 * SCALE, "abc_/", 50, "http://example.org/resource/"),
    "not ASCII": lambda rng: words(rng, 200, "\0\x7féè€\U0010ffff", 5),
    "long": lambda rng: (
        {"x" * size for size in (127, 128, 255, 256, MAX_ID_BYTES - 1, MAX_ID_BYTES)}
        | words(rng, 20, prefix="x" * 4000)
        | words(rng, 20, longest=MAX_ID_BYTES)
    ),
}
INTEGERS = {
    "close": lambda rng: numbers(rng, 300, -1000, 1000),
    "a block": lambda rng: set(range(0, 128, 2)),
    "a block and one": lambda rng: set(range(0, 130, 2)),
    "a late gap": lambda rng: {*range(200), 10**6},
    "scattered": lambda rng: numbers(rng, 100 * SCALE**3, 0, 2**40),
    "extremes": lambda rng: {*range(LOWEST, LOWEST + 100), *range(HIGHEST - 100, HIGHEST + 1)},
    "every width": lambda rng: {
        2**width + k * (2**width // 64) for width in range(6, 63, 10 // SCALE) for k in range(64)
    },
}
CASES = [
    pytest.param(make, id=f"{kind}, {name}")
    for kind, cases in (("strings", STRINGS), ("integers", INTEGERS))
    for name, make in cases.items()
]


def key_of(vertex):
    return vertex.encode() if isinstance(vertex, str) else vertex


def stored(folder, ids, *, compact=True, tuning=SMALL, limit=2**40):
    """Return the shape and the sections of a graph with these ids and a loop at each."""
    space = Space(Path(tempfile.mkdtemp(dir=folder)))
    with Builder(space, folder, limit, tuning=tuning, compact=compact) as builder:
        add(builder, [(each, each) for each in ids])
        built = builder.finish(directed=True, reverse=False)
    # Two ids with one name would leave a loop out.
    assert built.shape.self_loops == built.shape.vertices == len(ids)
    return built.shape, space.attach(built.shape)


def near(rng, ids):
    """Return some of the ids, and others that sort just beside them."""
    some = rng.sample(ids, min(len(ids), 30 * SCALE)) + ids[::1024] + ids[1023::1024] + ids[-1:]
    if isinstance(ids[0], str):
        beside = [other for s in some for other in (s, s[:-1], s + "\0", s[:-1] + "c", s[:3])]
        return [s for s in ("", "\U0010ffff" * 9, *beside) if len(s.encode()) <= MAX_ID_BYTES]
    beside = [i + step for i in some for step in (-1, 0, 1)]
    return [i for i in (LOWEST, HIGHEST, *beside) if LOWEST <= i <= HIGHEST]


def as_asked(ids):
    return ids if isinstance(ids[0], str) else np.array(ids, np.int64)


def framed(text):
    size = len(text.encode())
    return bytes([size] if size < 128 else [size & 127 | 128, size >> 7]) + text.encode()


@pytest.mark.parametrize("make", CASES)
def test_a_packed_table_answers_as_a_sorted_list_does(tmp_path, make):
    rng = random.Random(1)
    ids = sorted(make(rng), key=key_of)
    is_large = len(ids) > 10_000
    shape, sections = stored(tmp_path, ids, tuning=Tuning() if is_large else SMALL)
    table, keys = vertex_ids(shape, sections), list(map(key_of, ids))
    assert shape.id_bytes and "text" not in sections and table.is_valid()

    every = range(1, len(ids) + 1)
    ascending_with_repeats = sorted(rng.choices(every[:100], k=100))
    names = np.array(rng.sample(every, len(ids)) + ascending_with_repeats, np.uint32)
    expected = [ids[name - 1] for name in names]
    assert table.ids(names).tolist() == expected
    assert table.ids(names[:0]).tolist() == table.for_the_wire(names[:0]).tolist() == []
    if shape.ids == "string":
        wire = table.for_the_wire(names).tobytes()
        assert wire == b"".join(wire[:1] + framed(each) for each in expected)
        assert table.longest == max(map(len, keys))
    else:
        assert table.for_the_wire(names).tolist() == expected
    for wrong in (0, len(ids) + 1):
        with pytest.raises(IndexError):
            table.ids(np.array([*names[:20], wrong, *names[:20]], np.uint32))

    assert table.find(as_asked(expected))[0].tolist() == names.tolist()
    asked, known = sorted(set(near(rng, ids)), key=key_of), set(ids)
    above = [bisect.bisect_left(keys, key_of(each)) + 1 for each in asked]
    places = [name if each in known else ~name for each, name in zip(asked, above, strict=True)]
    found, unknown = table.find(as_asked(asked))
    assert found.tolist() == [max(place, 0) for place in places]
    assert unknown == sum(place < 0 for place in places)
    for compact in (False, True):
        other = vertex_ids(*stored(tmp_path, asked, compact=compact, tuning=Tuning()))
        later = np.arange(2, len(asked) + 1, dtype=np.uint32)
        assert table.place(other, later).tolist() == places[1:]

    texts = list(map(str, ids))
    for prefix in {"", "-", "9", *(str(each)[: rng.randint(1, 40)] for each in asked[::9][:20])}:
        starting = [name for name, text in enumerate(texts, 1) if text.startswith(prefix)]
        assert [name for span in table.with_prefix(prefix) for name in span] == starting


def test_a_hint_offers_an_id_that_is_one_slip_away(tmp_path):
    table = vertex_ids(*stored(tmp_path, ["apple", "banana", "cherry"]))
    assert "banana" in table.hint("bananna")


@pytest.mark.parametrize("make", [STRINGS["groups"], INTEGERS["close"], INTEGERS["a late gap"]])
def test_the_bytes_do_not_depend_on_how_the_ids_arrive(tmp_path, make):
    ids = sorted(make(random.Random(2)))
    small, large = stored(tmp_path, ids), stored(tmp_path, ids[::-1], tuning=Tuning())
    assert small[1]["ids"].tobytes() == large[1]["ids"].tobytes()


def test_the_bytes_are_as_the_format_says(tmp_path):
    lengths = (0 | 2 << 2) | (2 | 1 << 2) << 4 | (1 | 2 << 2) << 8
    block = b"\x22" + lengths.to_bytes(8, "little") + b"ab" + b"c" + b"xy"
    expected = block + bytes(6) + bytes(70) + b"\3\0"
    assert stored(tmp_path, ["ab", "abc", "axy"])[1]["ids"].tobytes() == expected
    block = (0 | 2 << 3 | 7 << 6).to_bytes(2, "little")
    expected = block + np.array([-5, 3], "<i8").tobytes()
    assert stored(tmp_path, [-5, -3, 2])[1]["ids"].tobytes() == expected


def test_a_range_stays_a_range_and_integers_that_would_not_shrink_stay_plain(tmp_path):
    shape, sections = stored(tmp_path, range(5, 200))
    assert (shape.ids, shape.first_id, shape.id_bytes) == ("range", 5, 0) and "ids" not in sections
    for ids in ([1, 3], sorted(numbers(random.Random(3), 200, LOWEST, HIGHEST))):
        shape, sections = stored(tmp_path, ids)
        assert (shape.ids, shape.id_bytes, sections["ids"].tolist()) == ("integer", 0, ids)


@pytest.mark.parametrize("vertex", ["http://example.org/resource/{}".format, (5000).__mul__])
def test_the_memory_limit_is_for_the_packed_table(tmp_path, vertex):
    ids = list(map(vertex, range(300)))
    shape, _ = stored(tmp_path, ids)
    stored(tmp_path, ids, limit=shape.total_bytes + 100)
    with pytest.raises(ResourceExhaustedError, match="memory limit"):
        stored(tmp_path, ids, limit=shape.total_bytes + 100, compact=False)
    with pytest.raises(ResourceExhaustedError, match="memory limit"):
        stored(tmp_path, ids, limit=shape.total_bytes - 1)


def test_strings_cannot_pile_up_without_bound_before_they_are_packed(tmp_path):
    with pytest.raises(ResourceExhaustedError, match="before they are packed"):
        stored(tmp_path, [f"{number:04000}" for number in range(20)], limit=1000)


def damaged(rng, octets):
    """Return a copy with a few changes, which favour the directory and the first lengths."""
    octets = octets.copy()
    for _ in range(rng.choice([1, 1, 1, 3, 50])):
        place = rng.choice([rng.randrange(len(octets)), rng.randrange(30), -rng.randrange(130)])
        place %= len(octets)
        octets[place] = rng.choice(
            [0, 255, rng.randrange(256), octets[place] ^ 1 << rng.randrange(8)]
        )
    return octets


FUZZED = [
    lambda rng: words(rng, 40, "abé", 40),
    lambda rng: words(rng, 20, longest=300),
    lambda rng: numbers(rng, 150, 0, 10**9) | {HIGHEST},
    lambda rng: words(rng, 110 * SCALE),
]


@pytest.mark.parametrize("make", FUZZED)
def test_damage_is_refused_or_harmless_and_no_reader_leaves_the_table(tmp_path, make):
    """With the JIT off every access is checked, and raises an error that `answer` lets through."""

    def answer(read, names):
        try:
            return read(names)
        except IndexError as error:
            assert "the id table is damaged" in str(error)

    rng = random.Random(4)
    ids = sorted(make(rng), key=key_of)
    shape, sections = stored(tmp_path, ids)
    names, asked = np.arange(1, len(ids) + 1, dtype=np.uint32), as_asked(near(rng, ids)[:40])
    for _ in range(10 * SCALE**2):
        octets = sections["ids"].copy()
        checked = vertex_ids(shape, {"ids": octets})
        octets[:] = damaged(rng, octets)
        answer(checked.for_the_wire, names)
        answer(checked.for_the_wire, names[::-7].copy())
        found = checked.find(asked)[0]
        assert ((found >= 0) & (found <= len(ids))).all()
        assert all(1 <= s.start <= len(ids) + 1 >= s.stop for s in checked.with_prefix("1"))

        if (table := vertex_ids(shape, {"ids": octets})).is_valid():
            held = table.ids(names).tolist()
            assert held == sorted(set(held), key=key_of)
            assert table.find(as_asked(held))[0].tolist() == names.tolist()


@pytest.mark.parametrize("make", FUZZED[:3])
def test_a_table_of_the_wrong_length_or_for_other_vertices_is_refused(tmp_path, make):
    shape, sections = stored(tmp_path, sorted(make(random.Random(5))))
    octets = sections["ids"]
    longer = np.append(octets, np.uint8(0))
    for wrong in (octets[:1], octets[:20], octets[:-1], octets[1:], longer):
        assert not vertex_ids(replace(shape, id_bytes=len(wrong)), {"ids": wrong}).is_valid()
    for vertices in (0, shape.vertices - 1, shape.vertices + 1, 2**32 - 1):
        assert not vertex_ids(replace(shape, vertices=vertices), sections).is_valid()


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"B", b"A"), (b"B", b"Z"), (b"Q", b"P"), (b"Q", b"0"), (b"R", b"\xff")],
    ids=["twice", "descending", "twice across blocks", "descending across blocks", "not UTF-8"],
)
def test_ids_must_ascend_and_be_text(tmp_path, old, new):
    shape, sections = stored(tmp_path, list("ABCDEFGHIJKLMNOPQR"))
    octets = bytearray(sections["ids"].tobytes().replace(old, new))
    assert not vertex_ids(shape, {"ids": np.frombuffer(octets, np.uint8)}).is_valid()
