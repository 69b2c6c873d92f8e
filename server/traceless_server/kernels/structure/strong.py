"""Strong components from a DFS's discoveries and finishes, by Tarjan's algorithm.

`stack` holds the discovered vertices whose component is not complete. `low[v]` is the lowest place
in it that v is known to reach, or NOTHING once v has left it. As in Pearce's variant, one array
serves for both of Tarjan's numbers. A vertex that finishes with its own place as its lowest closes
a component: itself and all above it.
"""

from traceless_server.kernels.events import DISCOVER, UNLIMITED
from traceless_server.kernels.jit import kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.structure.rows import NOTHING, least_of_heads, prefetch_later

# NEXT is the next event. CLOSING counts the vertices on top of the stack that are still to be
# written, and SMALLEST is the name of their component.
NEXT, HEIGHT, CLOSING, SMALLEST, STATE = range(5)


@kernel
def close_components(
    words: Array,
    events: tuple[Array, Array],
    low: Array,
    stack: Array,
    state: Array,
    out: tuple[Array, Array],
) -> int:
    """Go through the events' kinds and vertices, and write vertices beside their components.

    Return how many. If that is all that fit, call again with the same events.
    """
    (kinds, names), (members, components) = events, out
    i, height, closing = get(state, NEXT), get(state, HEIGHT), get(state, CLOSING)
    smallest, count = get(state, SMALLEST), 0
    while count < len(members) and (closing or i < len(names)):
        if closing:
            height, closing = height - 1, closing - 1
            put(low, get(stack, height), NOTHING)
            put(members, count, get(stack, height))
            put(components, count, smallest)
            count += 1
            continue
        prefetch_later(words, names, i)
        v = get(names, i)
        if get(kinds, i) == DISCOVER:
            put(low, v, height)
            put(stack, height, v)
            height += 1
        else:
            least = least_of_heads(words, v, low, get(low, v), 0)
            put(low, v, least)
            if get(stack, least) == v:
                closing, smallest = height - least, UNLIMITED
                for place in range(least, height):
                    smallest = min(smallest, get(stack, place))
        i += 1
    put(state, NEXT, i if count == len(members) else 0)
    put(state, HEIGHT, height)
    put(state, CLOSING, closing)
    put(state, SMALLEST, smallest)
    return count
