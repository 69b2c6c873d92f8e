"""What a call needs of a server, so that an older one is refused by name and never misreads it.

The table of operations says in which revision of the protocol each call and option came. Servers
before revision 3 ignore a field that they do not know. So a request that has a late option names
its graph as `NAME@REVISION`, which to those servers is no name. They refuse it before they have
done anything, and a server that is new enough costs no extra call.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from traceless.contract.id_lists import NO_IDS
from traceless.contract.loading import LabelChoice, LoadOptions, Update
from traceless.contract.operations import OPERATIONS, REVISION
from traceless.contract.query import Query
from traceless.contract.wording import both_ways
from traceless.errors import UnsupportedError

FIRST_STRICT = 3
"""From this revision on, a server refuses what it does not know, and says its revision."""

Needs: TypeAlias = Mapping[str, int]
"""Options as a message names them, each with the revision that it came in."""

_PLAIN_QUERY = Query("")
_MARKED = re.compile(r"(.*)@([0-9]{1,9})")


def _is_used(value: Any, default: Any) -> bool:
    """An empty list of ids is the default, but an empty list of labels is not."""
    return value is not default and bool(len(value) if default is NO_IDS else value != default)


def _needs(operation: str, given: object, defaults: object) -> Needs:
    """Return those options of a call that came later than the call itself, and are in use."""
    needs = {}
    for option, revision in OPERATIONS[operation].later.items():
        name, _, choice = option.partition("=")
        value = getattr(given, name)
        if (choice in value) if choice else _is_used(value, getattr(defaults, name)):
            needs[f"{choice!r} in {both_ways(name)}" if choice else both_ways(name)] = revision
    return needs


def needs_of(query: Query) -> Needs:
    return _needs(query.operation, query, _PLAIN_QUERY)


def needs_of_load(choices: LoadOptions) -> Needs:
    """Equal sides, and a label that names no column, need nothing: they change no graph."""
    sides = choices.sides if len(set(choices.sides)) == 2 else ()
    in_effect = replace(choices, sides=sides, label=LabelChoice(choices.label.column))
    return _needs("load", in_effect, LoadOptions())


def needs_of_update(update: Update) -> Needs:
    """`compact=False` needs nothing: all graphs are plain on a server that ignores it."""
    return {both_ways("compact"): OPERATIONS["update"].later["compact"]} if update.compact else {}


def require(needs: Needs, revision: int, address: str) -> None:
    """Raise unless a server of this revision has all that is needed."""
    if lacking := [name for name, since in needs.items() if since > revision]:
        raise UnsupportedError(
            f"the server at {address} is too old for {' and '.join(lacking)}: upgrade it. It "
            f"speaks revision {revision} of the protocol, and that needs {max(needs.values())}"
        )


def marked(graph: str, needs: Needs, revision: int) -> str:
    """Return the name by which to ask a server of this revision for a graph."""
    return f"{graph}@{max(needs.values())}" if needs and revision >= FIRST_STRICT else graph


def unmarked(graph: str) -> str:
    """Return the graph's name in a request, unless that asks for a later revision than ours."""
    if not (found := "@" in graph and _MARKED.fullmatch(graph)):
        return graph
    if int(found[2]) > REVISION:
        raise UnsupportedError(
            f"the request needs revision {found[2]} of the protocol, and this server speaks "
            f"{REVISION}: upgrade it"
        )
    return found[1]
