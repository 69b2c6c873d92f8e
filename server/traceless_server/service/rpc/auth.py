"""Who may call what. With no token set, everyone who can connect may do everything."""

import hashlib
import hmac
from typing import Any

from traceless.contract.operations import OPERATIONS, Access, access_of
from traceless.errors import PermissionDeniedError, UnauthenticatedError


def _digest(token: str) -> bytes:
    """Digests are compared, so that not even a token's length shows in the time taken."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


class Gate:
    def __init__(self, query_token: str | None, admin_token: str | None) -> None:
        self._query = _digest(query_token) if query_token else b""
        self._admin = _digest(admin_token) if admin_token else b""
        self._access = {
            operation.rpc: access_of(operation.rpc) for operation in OPERATIONS.values()
        }

    def check(self, method: str, context: Any) -> None:
        access = self._access.get(method)
        if access is None:
            raise PermissionDeniedError(f"{method} states no access, so nobody may call it")
        if not (self._query or self._admin):
            return
        header = dict(context.invocation_metadata()).get("authorization", "")
        scheme, _, token = header.partition(" ")
        given = _digest(token if scheme.lower() == "bearer" else "")
        is_admin = hmac.compare_digest(given, self._admin)
        if not (hmac.compare_digest(given, self._query) | is_admin):
            raise UnauthenticatedError(
                "the token is wrong" if header else "a token is needed: pass token= (--token)"
            )
        if access is not Access.QUERY and not is_admin:
            raise PermissionDeniedError("changing the stored graphs needs the server's admin token")
