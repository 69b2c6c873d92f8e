"""The two levels that a BFS has in hand: the one it is expanding, and the one it is finding.

A thin level fits in a queue of fixed size and never touches a bitmap. A thick one is kept in the
choice dictionary, and is taken out some at a time, in ascending order. Either way the search
knows its next few vertices, and can prefetch their arcs.
"""

from typing import NamedTuple

from traceless_server.kernels.bfs import choice
from traceless_server.kernels.bfs.choice import Colours
from traceless_server.kernels.bitmaps import list_bits
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, put

QUEUE = 1 << 16

# HEAD and TAIL bound the current level's part of the queue, and WAITING counts the rest of it, in
# the dictionary. FOUND counts the next level. SIDE, 0 or 1, says which half is the current one.
HEAD, TAIL, WAITING, FOUND, SIDE, FRONTIER_STATE = range(6)


class Frontier(NamedTuple):
    colours: Colours
    queue: Array
    """Two halves of at least 64 names each."""
    state: Array


@inline
def half(frontier: Frontier) -> int:
    return len(frontier.queue) >> 1


@inline
def current_base(frontier: Frontier) -> int:
    return choice.level_base(frontier.colours, get(frontier.state, SIDE))


@inline
def push(frontier: Frontier, names: Array, first: int, last: int) -> None:
    """Add `names[first:last]` to the next level."""
    found, side = get(frontier.state, FOUND), 1 - get(frontier.state, SIDE)
    put(frontier.state, FOUND, found + last - first)
    fit = min(last, first + max(half(frontier) - found, 0))
    shift = side * half(frontier) + found - first
    while first < fit:
        put(frontier.queue, shift + first, get(names, first))
        first += 1
    while first < last:
        choice.add(frontier.colours, choice.level_base(frontier.colours, side), get(names, first))
        first += 1


@inline
def push_one(frontier: Frontier, v: int) -> None:
    found, side = get(frontier.state, FOUND), 1 - get(frontier.state, SIDE)
    put(frontier.state, FOUND, found + 1)
    if found < half(frontier):
        put(frontier.queue, side * half(frontier) + found, v)
    else:
        choice.add(frontier.colours, choice.level_base(frontier.colours, side), v)


@inline
def turn(frontier: Frontier) -> None:
    """Make the next level the current one."""
    state = frontier.state
    side, found = 1 - get(state, SIDE), get(state, FOUND)
    queued = min(found, half(frontier))
    put(state, SIDE, side)
    put(state, HEAD, side * half(frontier))
    put(state, TAIL, side * half(frontier) + queued)
    put(state, WAITING, found - queued)
    put(state, FOUND, 0)


@inline
def empty_queue_into_dictionary(frontier: Frontier) -> None:
    state = frontier.state
    for i in range(get(state, HEAD), get(state, TAIL)):
        choice.add(frontier.colours, current_base(frontier), get(frontier.queue, i))
    put(state, WAITING, get(state, WAITING) + get(state, TAIL) - get(state, HEAD))
    put(state, TAIL, get(state, HEAD))


@inline
def take_waiting(frontier: Frontier, names: Array, first: int, last: int) -> int:
    """Move the smallest waiting vertices to `names[first:last]`. Return where they end."""
    waiting, end = get(frontier.state, WAITING), first
    while end - first < waiting and end + 64 <= last:
        name, members = choice.take_first_cell(frontier.colours, current_base(frontier))
        end = list_bits(members, name, names, end)
    put(frontier.state, WAITING, waiting - (end - first))
    return end


@inline
def refill(frontier: Frontier) -> None:
    """Move waiting vertices into the queue, which must be used up."""
    head = get(frontier.state, SIDE) * half(frontier)
    put(frontier.state, HEAD, head)
    put(frontier.state, TAIL, take_waiting(frontier, frontier.queue, head, head + half(frontier)))


def move_queues(source: Frontier, target: Frontier) -> None:
    """Copy both halves of a queue to one that is no shorter. The frontiers share their state."""
    old, new = source.queue.reshape(2, -1), target.queue.reshape(2, -1)
    new[:, : old.shape[1]] = old
    if target.state[SIDE]:
        target.state[HEAD : TAIL + 1] += new.shape[1] - old.shape[1]
