"""Breadth-first search.

`walker` is the tuned search, in place or read-only. `weighing` chooses how it expands each level:
by a loop of `levels`, or by `scouts`, whom `thick` sets to work on several threads. All of them
stand on `frontier` and `choice`. `small` is the textbook search, for small queries.
`component` goes on from a finished search to the strong component of its source.
"""
