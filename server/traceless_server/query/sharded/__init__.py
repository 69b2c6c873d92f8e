"""Many small questions about a graph on a cluster.

A call to a worker costs as much as a million arcs do, so these do not take their questions in turn
as the batch kernels do. Thousands go forward together, a level at a time, in a `window` that fits
the memory. `balls` is their BFS. `trees` has neighbourhoods and samples. `meetings` searches from
both ends, for `pairs` and `all_paths`.
"""
