"""An update leaves the id table that a load of the same vertices would."""

import itertools

import pytest

import traceless_server
from traceless_server.kernels.lookup import packed_integers, packed_strings
from traceless_server.store.graph.ids import warm_up_packed_ids

KINDS = {
    "strings": "http://example.org/resource/{}".format,
    "integers": lambda number: number * 1000,
    "a range": int,
}
CHANGES = {
    "none": ([], []),
    "some": ([-1, 2500, 2501], [0, 1024, 1500]),
    "at the end": ([2500], []),
    "all but two": ([], range(2, 2500)),
}


def id_table(graph):
    resident = graph._transport.graph
    fields = ("compact", "vertices", "ids", "first_id", "text_bytes", "id_bytes")
    sections = {
        name: resident.sections[name].tobytes()
        for name in resident.sections.keys() & {"ids", "text"}
    }
    return [getattr(resident.shape, field) for field in fields], sections


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("kind", KINDS)
def test_in_every_direction(kind, change):
    before = list(map(KINDS[kind], range(2500)))
    added, removed = (list(map(KINDS[kind], numbers)) for numbers in CHANGES[change])
    after = sorted({*before, *added} - {*removed})
    parts = {"add": (added, added)} if added else {}
    parts |= {"remove_vertices": removed} if removed else {}
    for was, becomes in itertools.product((False, True), repeat=2):
        with (
            traceless_server.open((before, before), compact=was) as graph,
            traceless_server.open((after, after), compact=becomes) as fresh,
        ):
            graph.update(**parts, compact=becomes, reverse=True)
            assert id_table(graph) == id_table(fresh)
            assert graph.contains(after).all() and not graph.contains(removed).any()


def test_each_kernel_has_one_signature_which_the_warm_up_runs():
    """Whatever the tests above have compiled, the warm-up must have no other."""
    warm_up_packed_ids()
    kernels = [
        *(
            getattr(packed_strings, name)
            for name in ("measure_prefixes", "pack_strings", "unpack_strings", "place_strings")
        ),
        *(
            getattr(packed_integers, name)
            for name in ("pack_integers", "unpack_integers", "place_integers", "name_by_search")
        ),
    ]
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)
