"""One graph across the workers of a Dask cluster. docs/cluster.md says how it goes.

In the server, `link` reaches the workers, and a query holds their shards through a `crew`. On that
stand `adjacency`, `bfs` and `components`. `worker` is what runs in Dask's processes, and `wire` is
what the two sides share. Only `link` and `worker.host` import Dask, and only `dask_internals` goes
beyond its documented interface.
"""
