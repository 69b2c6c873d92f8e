"""Breadth-first search.

`walker` is the tuned search, in place or read-only. It stands on `levels`, `frontier`, `choice`
and `shifted`, in that order. `small` is the textbook search, for small queries.
`component` goes on from a finished search to the strong component of its source.
"""
