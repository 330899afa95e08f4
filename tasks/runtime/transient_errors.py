"""Decide which errors are transient and worth a retry."""

import errno

import duckdb
import httpx

_PERMANENT_KINDS = (
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)
_PERMANENT_NUMBERS = (errno.EDQUOT, errno.EFBIG, errno.ENAMETOOLONG, errno.ENOSPC, errno.EROFS)


def is_transient(error: BaseException | None) -> bool:
    """Return whether an error, or its cause, is a failure of disk or network that may soon pass."""
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error or error.response.status_code in (408, 429)
    if isinstance(error, OSError):
        return not isinstance(error, _PERMANENT_KINDS) and error.errno not in _PERMANENT_NUMBERS
    if isinstance(error, httpx.TransportError | duckdb.IOException):
        return True
    return error is not None and is_transient(error.__cause__)
