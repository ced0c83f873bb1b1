"""A disk cache for compiled kernels, in which any trouble only costs a recompile.

numba's own cache raises an error if a file is damaged or can't be written, and runs whatever
machine code a file holds. numba has no public way to change that, so this extends its classes.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable

import numba
from numba.core import caching, serialize


class _CheckedFiles(caching.IndexDataCacheFile):
    """Stores each entry with a checksum, and with what it was compiled from.

    numba writes the index before the data. So after a failed write, the index can point to a sound
    file that holds the code for other argument types, or for an earlier source.
    """

    def _origin(self, key: object) -> tuple[object, ...]:
        return numba.__version__, self._source_stamp, key

    def save(self, key: object, data: object) -> None:
        entry = serialize.dumps((self._origin(key), data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: object) -> object:
        if (stored := super().load(key)) is None:
            return None
        checksum, entry = stored
        if hashlib.sha256(entry).digest() != checksum:
            return None
        origin, data = pickle.loads(entry)
        return data if origin == self._origin(key) else None


class KernelCache(caching.FunctionCache):
    """The cache of one kernel. Building it raises an error if no folder can be written."""

    def __init__(self, kernel: Callable[..., object]) -> None:
        super().__init__(kernel)
        # The prefix keeps these files apart from those in numba's own format.
        name, stamp = f"checked-{self._impl.filename_base}", self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self.flush()  # Saving reads the index first, so a damaged one must be replaced.
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)
