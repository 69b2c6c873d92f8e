"""What the client and the server agree on. It is not for programs, and may change in any release.

`operations` declares every call, in terms of `options` and `columns`. `query` checks a call against
that table, `loading` checks a load, and `wire` turns calls and answers into messages.
"""
