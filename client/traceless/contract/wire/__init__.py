"""Calls and answers as the proto's messages, and the check that the proto fits the table."""
