"""`traceless serve`."""

import gc
import os
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from traceless.errors import InvalidArgumentError

_PLACES, _LIMITS, _ACCESS, _OPERATION = "Places", "Limits", "Access", "Operation"


def _option(name: str, panel: str, text: str, **more: Any) -> Any:
    variable = f"TRACELESS_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=text, rich_help_panel=panel, **more)


def _size(name: str, text: str) -> Any:
    return _option(name, _LIMITS, text, metavar="SIZE")


def _seconds(name: str, text: str, least: float) -> Any:
    return _option(name, _OPERATION, text, metavar="SECONDS", min=least, max=1e6)


def _named_files(arguments: list[str]) -> dict[str, Path]:
    files = {}
    for argument in arguments:
        name, _, path = argument.partition("=")
        if not path or name in files:
            raise InvalidArgumentError(f"{argument!r} is not NAME=FILE with a name of its own")
        files[name] = Path(path).expanduser()
    return files


def serve(
    graphs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=FILE]...",
            envvar="TRACELESS_GRAPHS",
            help="Files to load at the start, replacing stored graphs of the same names.",
        ),
    ] = None,
    listen: Annotated[
        str, _option("listen", _PLACES, "Where to listen. Port 0 picks one.", metavar="HOST:PORT")
    ] = "127.0.0.1:50051",
    data_dir: Annotated[
        Path | None,
        _option("data-dir", _PLACES, "Where snapshots are kept. Default: your user data folder."),
    ] = None,
    shm_dir: Annotated[
        Path | None,
        _option("shm-dir", _PLACES, "A memory-backed folder for the buffers. Default: /dev/shm."),
    ] = None,
    temp_dir: Annotated[
        Path | None,
        _option("temp-dir", _PLACES, "A disk folder for uploads and spools. Default: --data-dir."),
    ] = None,
    dask: Annotated[
        str | None,
        _option(
            "dask", _PLACES, "A Dask scheduler, for graphs placed on a cluster.", metavar="ADDRESS"
        ),
    ] = None,
    workers: Annotated[
        int, _option("workers", _LIMITS, "Processes that share the graphs.", min=1, max=1024)
    ] = 1,
    threads: Annotated[
        int | None,
        _option(
            "threads",
            _LIMITS,
            "For one large walk. Default: the idle cores, up to 8.",
            min=1,
            max=256,
        ),
    ] = None,
    memory_limit: Annotated[
        str | None,
        _size("memory-limit", "For all graphs; idle ones are evicted. Default: 80% of memory."),
    ] = None,
    scratch_budget: Annotated[
        str, _size("scratch-budget", "Working memory outside the graphs, for all queries together.")
    ] = "256MiB",
    spool_limit: Annotated[
        str, _size("spool-limit", "Disk for unread results, and for what long queries set aside.")
    ] = "4GiB",
    max_queries: Annotated[
        int, _option("max-queries", _LIMITS, "Calls in progress in one worker.", min=1, max=20_000)
    ] = 512,
    max_upload: Annotated[
        str | None, _size("max-upload", "For one load, as sent and unpacked. Default: none.")
    ] = None,
    query_token: Annotated[
        str | None,
        _option(
            "query-token",
            _ACCESS,
            "Lets a client query, but not load, update or drop. Prefer the variable to the flag.",
        ),
    ] = None,
    admin_token: Annotated[
        str | None, _option("admin-token", _ACCESS, "Lets a client query, load, update and drop.")
    ] = None,
    tls_cert: Annotated[
        Path | None, _option("tls-cert", _ACCESS, "The server's certificate chain, in PEM.")
    ] = None,
    tls_key: Annotated[Path | None, _option("tls-key", _ACCESS, "Its private key.")] = None,
    tls_client_ca: Annotated[
        Path | None,
        _option("tls-client-ca", _ACCESS, "Require client certificates signed by this authority."),
    ] = None,
    insecure: Annotated[
        bool, _option("insecure", _ACCESS, "Let anyone who can reach the port do anything.")
    ] = False,
    stall_timeout: Annotated[
        float, _seconds("stall-timeout", "End a call whose client stalls for this long.", 0.1)
    ] = 600,
    keepalive: Annotated[
        float, _seconds("keepalive", "Ping clients this often, and drop silent ones.", 1)
    ] = 30,
    grace: Annotated[float, _seconds("grace", "On stopping, give calls this long to end.", 0)] = 6,
    metrics_listen: Annotated[
        str | None,
        _option("metrics-listen", _OPERATION, "Serve Prometheus metrics.", metavar="HOST:PORT"),
    ] = None,
    log_json: Annotated[bool, _option("log-json", _OPERATION, "Log JSON lines.")] = False,
) -> None:
    """Run a server.

    Graphs that are loaded into it survive a restart.

    \b
    Examples:
      traceless serve
      traceless serve web=edges.txt.gz --workers 4 --memory-limit 8GiB
    """
    options = dict(locals())  # each is a field of `Settings`, once it is resolved below
    # Before the libraries that read them are loaded.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # until the kernels are loaded: a start makes many objects and little garbage

    import platformdirs

    from traceless.contract.sizes import parse_size
    from traceless_server.service.processes import supervisor
    from traceless_server.service.settings import Settings
    from traceless_server.store.linux.system import default_memory_limit

    shared = Path("/dev/shm")
    options["data_dir"] = data_dir or platformdirs.user_data_path("traceless")
    options["shm_dir"] = shm_dir or (shared if shared.is_dir() else Path(tempfile.gettempdir()))
    options["temp_dir"] = temp_dir or options["data_dir"]
    options["scratch_budget"] = parse_size(scratch_budget)
    options["memory_limit"] = parse_size(memory_limit) if memory_limit else default_memory_limit()
    options["spool_limit"] = parse_size(spool_limit)
    options["max_upload"] = parse_size(max_upload) if max_upload else None
    options["preload"] = _named_files(options.pop("graphs") or [])
    supervisor.serve(Settings(**options))
