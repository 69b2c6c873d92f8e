"""What runs in a Dask worker.

Each server process has a `host` there, and all of them share the worker's `holdings`: a `shard` of
each graph. A query starts `work` on it: `rows`, `bfs` or `components`. None of this imports gRPC
or pyarrow, which would take more of a worker's memory than a walk does.
"""
