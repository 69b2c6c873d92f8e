"""A client's connection: its settings, its channel and the channel's methods."""

import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import grpc

from traceless.contract.checks import check_timeout, check_token, read_pem
from traceless.contract.operations import SERVICE
from traceless.contract.twin import twin
from traceless.contract.wire import request_class
from traceless.errors import CancelledError, InvalidArgumentError
from traceless.v1 import traceless_pb2 as pb

DEFAULT_ADDRESS = "127.0.0.1:50051"

_PathLike: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Tls:
    """PEM files for a secure connection."""

    ca: _PathLike | None = None
    """Who signed the server's certificate. Default: the usual public authorities."""
    cert: _PathLike | None = None
    """This client's certificate, for mutual TLS."""
    key: _PathLike | None = None
    """Its private key."""


TlsChoice: TypeAlias = Tls | _PathLike | bool | None


def open_channel(api: Any, address: str, tls: TlsChoice) -> Any:
    options = [
        # A connection of its own, so that clients in one process spread over the workers.
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
        # Read a stream on the caller's thread, which saves starting a thread for each call.
        ("SingleThreadedUnaryStream", 1),
    ]
    if not tls:
        return api.insecure_channel(address, options)
    files = tls if isinstance(tls, Tls) else Tls(ca=None if tls is True else tls)
    if (files.cert is None) != (files.key is None):
        raise InvalidArgumentError("a client certificate and its key go together")
    credentials = grpc.ssl_channel_credentials(*map(read_pem, (files.ca, files.key, files.cert)))
    return api.secure_channel(address, credentials, options)


def _bind(channel: Any, name: str) -> Any:
    """Return a channel's callable for an RPC. Uploads come serialised, and streams go to twins."""
    rpc = SERVICE.methods_by_name[name]
    path, response = f"/{SERVICE.full_name}/{name}", rpc.output_type.name
    if rpc.client_streaming:
        return channel.stream_unary(path, None, getattr(pb, response).FromString)
    write = request_class(name).SerializeToString
    if rpc.server_streaming:
        return channel.unary_stream(path, write, twin(response).FromString)
    return channel.unary_unary(path, write, getattr(pb, response).FromString)


class Endpoint:
    """A channel to one server, blocking or asyncio."""

    def __init__(
        self, api: Any, address: str, token: str | None, tls: TlsChoice, timeout: float | None
    ) -> None:
        if not isinstance(address, str) or not address:
            raise InvalidArgumentError(f"an address looks like {DEFAULT_ADDRESS!r}")
        self.address, self.tls, self.timeout = address, tls, check_timeout(timeout)
        self.headers: tuple[tuple[str, str], ...] = ()
        if token:
            self.headers = (("authorization", f"Bearer {check_token(token)}"),)
        self.closed = self.has_answered = False
        self.channel = open_channel(api, address, tls)
        self._methods: dict[str, Any] = {}

    def method(self, rpc: str) -> Any:
        if rpc not in self._methods:
            self._methods[rpc] = _bind(self.channel, rpc)
        return self._methods[rpc]

    def check_open(self) -> None:
        if self.closed:
            raise CancelledError("the client is closed")


class BaseClient:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint

    def __repr__(self) -> str:
        endpoint = self._endpoint
        traits = {"TLS": endpoint.tls, "with a token": endpoint.headers, "closed": endpoint.closed}
        return f"<{', '.join([f'Client of {endpoint.address}', *filter(traits.get, traits)])}>"
