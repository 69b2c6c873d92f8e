"""How a server is set up, and the rule that it is never open to a network by accident."""

import importlib.util
import ipaddress
import os
import re
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from traceless.contract.checks import check_name, check_token, read_pem
from traceless.contract.wording import quote
from traceless.errors import InvalidArgumentError, UnsupportedError
from traceless_server.store.linux.quota import Quota
from traceless_server.store.memory import Memory


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `traceless serve`. Sizes are in bytes and times in seconds."""

    listen: str
    data_dir: Path
    shm_dir: Path
    temp_dir: Path
    dask: str | None
    workers: int
    threads: int | None
    scratch_budget: int
    memory_limit: int
    spool_limit: int
    max_queries: int
    max_upload: int | None
    stall_timeout: float
    keepalive: float
    grace: float
    query_token: str | None = field(repr=False)
    admin_token: str | None = field(repr=False)
    tls_cert: Path | None
    tls_key: Path | None
    tls_client_ca: Path | None
    insecure: bool
    metrics_listen: str | None
    log_json: bool
    preload: dict[str, Path]
    has_all_kernels: bool = False
    """The one field that is no option. The supervisor may have loaded only the first kernels."""

    @property
    def shared_folder(self) -> Path:
        """The server's own folder in shared memory. All of it is disposable."""
        return self.shm_dir / f"traceless-{os.geteuid()}"

    def open_budgets(self) -> tuple[Memory, Quota, Quota]:
        """Return the graphs' memory, the scratch budget and the spool limit."""
        return (
            Memory(self.shared_folder, self.memory_limit),
            Quota(self.shared_folder / "scratch", self.scratch_budget),
            Quota(self.shared_folder / "spool", self.spool_limit),
        )

    def check(self) -> None:
        for name in self.preload:
            check_name(name)
        tokens = [check_token(t) for t in (self.query_token, self.admin_token) if t is not None]
        if "" in tokens or len(set(tokens)) < len(tokens):
            raise InvalidArgumentError("the query and admin tokens must differ, and not be empty")
        self._check_tls()
        if self.dask is not None:
            _check_dask(self.dask)
        is_guarded = tokens or self.tls_client_ca or self.insecure
        if not is_guarded and not ipaddress.ip_address(resolve(self.listen)[0]).is_loopback:
            raise InvalidArgumentError(
                f"{self.listen} can be reached from other machines: set --admin-token or "
                "--query-token, require certificates with --tls-client-ca, or pass --insecure"
            )

    def _check_tls(self) -> None:
        if self.tls_cert is None or self.tls_key is None:
            if self.tls_cert or self.tls_key or self.tls_client_ca:
                raise InvalidArgumentError("TLS needs both --tls-cert and --tls-key")
            return
        for path in (self.tls_cert, self.tls_key, self.tls_client_ca):
            read_pem(path)
        try:  # gRPC itself would say only that it failed to bind
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.tls_cert, self.tls_key, password="")
            if self.tls_client_ca:
                context.load_verify_locations(self.tls_client_ca)
        except OSError as error:
            raise InvalidArgumentError(f"the TLS files cannot be used: {error.strerror}") from error


def _check_dask(address: str) -> None:
    """Check only the form: the scheduler need not be up yet, nor its name resolve."""
    form = re.fullmatch(r"(?:(?:tcp|tls)://)?([\w.-]+|\[[\w:.%]+\]):(\d{1,5})", address, re.ASCII)
    if not form or form[1] in ("0.0.0.0", "[::]") or not 0 < int(form[2]) <= 65535:
        raise InvalidArgumentError(
            f"--dask {quote(address)} is not a scheduler's address, such as tcp://127.0.0.1:8786"
        )
    if importlib.util.find_spec("distributed") is None:
        raise UnsupportedError(
            "--dask needs Dask: `pip install '.[cluster]'` in the repository's root"
        )


def resolve(address: str) -> tuple[str, int]:
    """Return the IP address and the port of HOST:PORT, preferring IPv4."""
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise InvalidArgumentError(f"{address!r} is not an address such as 127.0.0.1:50051")
    try:
        found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InvalidArgumentError(
            f"cannot resolve {host!r}: {getattr(error, 'strerror', error)}"
        ) from error
    return str(min(found)[4][0]), int(port)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
