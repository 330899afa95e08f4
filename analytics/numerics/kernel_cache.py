"""A cache for numba's machine code that treats any damaged file as absent.

Numba trusts its cache. A file that was cut short raises an error, and a changed byte can crash the
process or change a figure. Numba has no public hook for this, so these classes extend its own, and
pyproject.toml allows only the minor version that they were tested with.
"""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_DIGEST_BYTES = hashlib.sha256().digest_size


class CheckedCache(FunctionCache):
    """The cache of one function. Raises `RuntimeError` if no cache folder can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # With a stamp of its own, numba's plain cache takes these files for outdated ones.
        stamp = self._impl.locator.get_source_stamp(), "checked"
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # On a full disk the kernel still runs, and is compiled next time.
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """An index and its data files. Each ends in a checksum, which unpickling passes over."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, ((self._version, self._source_stamp, key), data))

    def load(self, key: Any) -> Any:
        # The index is written first, so after a kill it can point to the code of an older source.
        owner, data = super().load(key) or (None, None)
        return data if owner == (self._version, self._source_stamp, key) else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[Any]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_intact(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]
