"""The files in which compiled kernels are kept between starts.

Numba's own cache checks only the file that defines a kernel, so it would miss an edit to a helper
in another file. This folder is named after a digest of every kernel source and of the compiler's
versions.

The cache only saves time. A file that is missing, damaged or cannot be written costs a compile.
"""

import contextlib
import functools
import hashlib
import os
import sys
import uuid
from pathlib import Path

import numba
import numpy as np
import platformdirs

_DIGEST_BYTES = 32


@functools.cache
def cache_folder() -> Path:
    """Return the folder for this version of the kernels. It need not exist."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("TRACELESS_CACHE_DIR") or platformdirs.user_cache_dir("traceless")
    return Path(root) / f"kernels-{digest.hexdigest()[:16]}"


def _digest(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def read(name: str) -> bytes | None:
    """Return what `write` stored, if it matches its digest: damaged code would load and run."""
    try:
        stored = (cache_folder() / name).read_bytes()
    except OSError:
        return None
    digest, data = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return data if digest == _digest(name, data) else None


def write(name: str, data: bytes) -> None:
    """Replace the file in one step, since other processes may be reading or writing it."""
    draft = cache_folder() / f"{uuid.uuid4().hex}.tmp"
    try:
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        draft.write_bytes(_digest(name, data) + data)
        draft.replace(cache_folder() / name)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
