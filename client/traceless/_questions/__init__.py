"""The methods of a client and of a graph: what each takes, what it asks, how it reads the answer.

There is no I/O here. Both clients make their methods from these functions, through `methods`.
Annotations are left unevaluated, so that `help` shows `VertexIds` and not what it stands for.
"""
