"""A client's connection: its settings, its channel and the channel's methods."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import grpc

from traceless import _forks
from traceless._private_grpc import ON_THE_CALLERS_THREAD
from traceless.contract.checks import check_timeout, check_token, read_pem
from traceless.contract.operations import REVISION, SERVICE
from traceless.contract.wire.messages import request_class
from traceless.contract.wire.twin import twin
from traceless.errors import CancelledError, InvalidArgumentError
from traceless.v1 import traceless_pb2 as pb

DEFAULT_ADDRESS = "127.0.0.1:50051"

_LOCAL = re.compile(
    r"(?i)(dns:/*|ipv[46]:)?(([\w.-]+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])(:\d+)?"
)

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
        ON_THE_CALLERS_THREAD,
    ]
    if _LOCAL.fullmatch(address):  # gRPC would send even this to the proxy in https_proxy
        options.append(("grpc.enable_http_proxy", 0))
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
    """A channel to one server, blocking or asyncio. Each process that uses it opens its own."""

    def __init__(
        self, api: Any, address: str, token: str | None, tls: TlsChoice, timeout: float | None
    ) -> None:
        if not isinstance(address, str) or not address:
            raise InvalidArgumentError(f"an address looks like {DEFAULT_ADDRESS!r}")
        self._api, self._token = api, token and check_token(token)
        self.address, self.tls, self.timeout = address, tls, check_timeout(timeout)
        self.headers = (("authorization", f"Bearer {token}"),) if token else ()
        self.closed = self.has_answered = False
        self.revision = REVISION
        """The server's, which is taken to be ours until it refuses something."""
        self._copies: set[Endpoint] = set()
        self._opened: dict[int, tuple[Any, dict[str, Any]]] = {}
        """For each process, by its count of forks: the channel, and its methods by name."""

    @property
    def settings(self) -> tuple[str, str | None, TlsChoice, float | None]:
        return self.address, self._token, self.tls, self.timeout

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._api is grpc.aio, *self.settings)

    def __del__(self) -> None:
        opened = getattr(self, "_opened", {})
        _forks.inherited.extend(opened[count] for count in opened if count != _forks.count)

    def open(self) -> tuple[Any, dict[str, Any]]:
        if _forks.count not in self._opened:
            if self._api is grpc.aio:
                _forks.claim_asyncio(self)
            _forks.check_usable()
            with _forks.in_grpc:
                channel = open_channel(self._api, self.address, self.tls)
            self._opened.setdefault(_forks.count, (channel, {}))
        return self._opened[_forks.count]

    def method(self, rpc: str) -> Any:
        channel, methods = self.open()
        if rpc not in methods:
            with _forks.in_grpc:
                methods[rpc] = _bind(channel, rpc)
        return methods[rpc]

    @contextlib.contextmanager
    def blocking_copy(self) -> Iterator["Endpoint"]:
        """Yield a blocking endpoint of the same server. It closes with the block, or with this."""
        self.check_open()
        copy = Endpoint(grpc, *self.settings)
        copy.open()
        self._copies.add(copy)
        try:
            yield copy
        finally:
            self._copies.discard(copy)
            copy.close()

    def check_open(self) -> None:
        if self.closed:
            raise CancelledError("the client is closed")

    def close(self) -> Any:
        """Close this process's channel. Return None, or with asyncio perhaps something to await."""
        self.closed = True
        for copy in list(self._copies):
            copy.close()
        if _forks.count not in self._opened:
            return None
        with _forks.in_grpc:
            return self._opened[_forks.count][0].close()


def _unpickled(is_asyncio: bool, *settings: Any) -> Endpoint:
    return Endpoint(grpc.aio if is_asyncio else grpc, *settings)


class BaseClient:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        endpoint.open()  # now, so that a mistake in the TLS files shows here

    def __repr__(self) -> str:
        endpoint = self._endpoint
        traits = {"TLS": endpoint.tls, "with a token": endpoint.headers, "closed": endpoint.closed}
        return f"<{', '.join([f'Client of {endpoint.address}', *filter(traits.get, traits)])}>"
