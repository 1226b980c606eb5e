"""The one way to compile a function, with a cache that cannot stop a run or go stale.

Numba's own cache raises where it cannot write, and does not see edits to a callee's file.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import caching
from numba.core.runtime import rtsys

from ratiocpd._core.caches import user_cache, writable

_IMPORT = re.compile(rb"^from (ratiocpd[\w.]*) import", re.MULTILINE)
_DECORATOR = re.compile(rb"^@_?compiled", re.MULTILINE)
# An index from before an upgrade may name a class or a module that is gone.
_UNREADABLE = (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `njit(**options)`. Call it `compiled`, by which `_sources` knows its use.

    With `_nrt=False` a function compiles sooner, but cannot make arrays.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = njit(**(_OPTIONS | options))(function)
        dispatcher._cache = _Cache(function)
        _sources(function.__module__)  # as imported, in case an upgrade comes before the first call
        return dispatcher

    return decorate


def cache_folder(source: Path) -> Path | None:
    """The first folder that can keep the code compiled from a source file."""
    own = f"{source.parent.name}_{hashlib.sha256(bytes(source.parent)).hexdigest()[:16]}"
    if (chosen := os.environ.get("NUMBA_CACHE_DIR")) and writable(Path(chosen, own)):
        return Path(chosen, own)
    if writable(source.parent / "__pycache__"):
        return source.parent / "__pycache__"
    private = user_cache()
    return private / own if private and writable(private / own) else None


class _Cache(caching.NullCache):
    """Looks for a folder only when the function is first called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.source = Path(function.__code__.co_filename)

    def load_overload(self, signature: Any, context: Any) -> Any:
        folders = [cache_folder(self.source)]
        if not os.environ.get("NUMBA_CACHE_DIR"):
            folders.append(self.source.parent / "__pycache__")  # filled when an image was built
        # Numba's `load_overload` would first import all that a compiler needs, SciPy included.
        rtsys.initialize(context)
        for folder in filter(None, dict.fromkeys(folders)):
            with suppress(*_UNREADABLE):
                if found := self._in(folder)._load_overload(signature, context):
                    return found
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if folder := cache_folder(self.source):
            stored = self._in(folder)
            try:
                stored.save_overload(signature, result)
            except _UNREADABLE:  # a full disk, or an index that was cut short
                with suppress(OSError):
                    stored.flush()

    def _in(self, folder: Path) -> Any:
        function = self.function

        class Locator(caching._CacheLocator):
            @classmethod
            def from_function(cls, *_: Any) -> "Locator":
                return cls()

            def get_cache_path(self) -> str:
                return str(folder)

            def get_source_stamp(self) -> bytes:
                return _stamp(function.__module__)

            def get_disambiguator(self) -> str:
                return "0"  # not the line's number, so that an edit leaves no old files behind

        class Implementation(caching.CompileResultCacheImpl):
            _locator_classes: Any = (Locator,)

        class Cache(caching.FunctionCache):
            _impl_class = Implementation

        return Cache(function)


def _stamp(module: str) -> bytes:
    return hashlib.sha256(b"".join(sorted(_sources(module)))).digest()


@cache
def _sources(module: str) -> frozenset[bytes]:
    """Digests of a module and of all from which its compiled code may take callees or constants."""
    text = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = _IMPORT.findall(text) if _DECORATOR.search(text) else []
    others = (_sources(name.decode()) for name in imported)
    return frozenset({hashlib.sha256(text).digest()}).union(*others)
