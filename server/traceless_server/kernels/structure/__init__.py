"""What a graph's structure takes beyond a walk.

Each kernel replays the events of a walk that is over, beside the restored buffer, and keeps a
number or two for each vertex. The order is known by then, so rows are prefetched, and any engine
may have made the events.
"""
