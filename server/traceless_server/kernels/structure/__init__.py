"""What a graph's structure takes beyond a walk.

Each kernel keeps a number or two for each vertex. `cuts` and `layers` replay the events of a walk
that is over, beside the restored buffer. The order is known by then, so rows are prefetched, and
any engine may have made the events. `strong` does its own search, which takes half as long.
"""

NOTHING = 2**32 - 1
"""The number of a vertex that is left out. It is above all others, so a minimum ignores it."""
