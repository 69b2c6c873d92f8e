"""Every Python name, argument and flag of the latest release is still there."""

import json
import pickle
import tomllib
from pathlib import Path

import pytest

import traceless
from tests.released.surface import surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text())


def breaks(old, new, path=""):
    """Yield what a program written against `old` would miss in `new`."""
    if isinstance(old, dict):
        for key in old:
            if key in new:
                yield from breaks(old[key], new[key], f"{path} {key}")
            else:
                yield f"{path} {key} is gone"
        if path.endswith("arguments"):
            yield from (f"{path} {k} is new" for k in new if k not in old and new[k] == "required")
    elif isinstance(old, list):
        if new[: len(old)] != old:
            yield f"{path} changed"
    elif str(old).endswith(")") and str(new).startswith(f"{old[:-1]}, "):
        return  # the default is a dataclass, which has gained fields at its end
    elif old != new and old != "required" and (old != "optional" or new == "required"):
        yield f"{path} changed from {old} to {new}"


def test_nothing_released_is_broken():
    assert list(breaks(RELEASED, surface())) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.pop("traceless.aio.Walk"),
        lambda s: s["traceless.Graph"]["members"]["bfs"]["arguments"].pop("limit"),
        lambda s: s["traceless.Graph"]["members"]["reachable"]["by_position"].reverse(),
        lambda s: s["traceless.connect"]["arguments"].update(region="required"),
        lambda s: s["traceless.InputError"]["bases"].pop("ValueError"),
        lambda s: s["traceless bfs"]["arguments"].pop("-o"),
        lambda s: s["traceless serve"]["arguments"].update({"--workers": "2"}),
    ],
)
def test_a_break_is_noticed(change):
    changed = surface()
    change(changed)
    assert len(list(breaks(RELEASED, changed))) == 1


def test_the_full_package_has_the_clients_version_and_needs():
    full, client = (
        tomllib.loads((HERE.parents[1] / folder / "pyproject.toml").read_text())["project"]
        for folder in (".", "client")
    )
    assert set(client["dependencies"]) < set(full["dependencies"])
    assert (full["version"], full["scripts"]) == (traceless.__version__, client["scripts"])


def test_a_description_that_a_release_pickled_gets_the_new_fields():
    """A pickle has the values of the fields, in order. The release had 13 and 14."""
    for kind, count in ((traceless.GraphInfo, 13), (traceless.LoadReport, 14)):
        expected = kind("g")
        opened = kind.__new__(kind)
        opened.__setstate__(expected.__getstate__()[:count])
        assert opened == expected == pickle.loads(pickle.dumps(expected))
