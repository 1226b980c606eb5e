"""Compiled code on disk, in a cache that cannot stop a run, go stale or mix up processors.

Numba's own raises where it cannot write, and does not see edits to a callee's file. It also numbers
its files, so that two processors on one disk can each take the other's code for their own.
"""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from ratiocpd._core.caches import code_folders, kept_code_folder
from ratiocpd._core.errors import InputError
from ratiocpd._core.files import atomic

_IMPORT = re.compile(rb"^from (ratiocpd[\w.]*) import", re.MULTILINE)
_DECORATOR = re.compile(rb"^@_?compiled", re.MULTILINE)
_UNREADABLE = (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError)


class Cache:
    """Has what Numba's dispatcher asks of a cache. Each signature and processor gets one file.

    A file begins with a digest of the source, and is replaced whole when that has changed.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        # As imported, in case an upgrade comes before the first call.
        sources = b"".join(sorted(_sources(function.__module__)))
        self._stamp = hashlib.sha256(numba.__version__.encode() + sources).digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would `refresh` the context, which imports all that a compiler needs.
        rtsys.initialize(context)
        for folder in code_folders():
            path = folder / self._file(signature, context.codegen())
            with suppress(*_UNREADABLE), path.open("rb") as file:
                if file.read(len(self._stamp)) == self._stamp:
                    return CompileResult._rebuild(context, *pickle.load(file))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if (folder := kept_code_folder()) and not result.library.has_dynamic_globals:
            path = folder / self._file(signature, result.codegen)
            with suppress(OSError, InputError), atomic(path) as scratch:  # the disk may be full
                scratch.write_bytes(self._stamp + dumps(result._reduce()))

    def _file(self, signature: Any, codegen: Any) -> str:
        target = f"{signature} {codegen.magic_tuple()} {sys.implementation.cache_tag}"
        return f"{self._name}-{hashlib.sha256(target.encode()).hexdigest()[:16]}.nbc"


@cache
def _sources(module: str) -> frozenset[bytes]:
    """Digests of a module and of all from which its compiled code may take callees or constants."""
    text = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = _IMPORT.findall(text) if _DECORATOR.search(text) else []
    others = (_sources(name.decode()) for name in imported)
    return frozenset({hashlib.sha256(text).digest()}).union(*others)
