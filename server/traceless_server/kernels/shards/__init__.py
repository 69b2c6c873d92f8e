"""Kernels for one shard: some consecutive rows of a graph, whose arcs may lead to any vertex.

`part` says how a shard is read. `rows` answers for single vertices. `bfs` and `joins` each do a
shard's share of a search that spans them all, and write down what the others must be told.
"""
