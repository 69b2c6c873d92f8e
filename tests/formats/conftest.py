import pytest

from traceless_server.formats.text import unpack


@pytest.fixture(params=[1, 7, 64])
def tiny_chunks(request, monkeypatch):
    """Put a block boundary at every kind of place in a small file."""
    monkeypatch.setattr(unpack, "CHUNK_BYTES", request.param)


@pytest.fixture(autouse=True)
def as_a_server_words_it(monkeypatch):
    """Messages name both the argument and the flag."""
    monkeypatch.setattr("traceless.contract.wording.audience", "both")
