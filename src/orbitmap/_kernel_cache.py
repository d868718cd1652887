"""Kernels' machine code on disk. A file that is stale, damaged or out of reach is only a miss."""

from __future__ import annotations

import hashlib
import logging
import pickle
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (orbitmap[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_log = logging.getLogger(__name__)


@cache
def _source(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's digest and what it imports. Read once, while the code in memory is the file's."""
    stem = _ROOT.joinpath(*module.split("."))
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    text, imported = path.read_bytes(), []
    for package, names in _IMPORT.findall(text):
        imported.append(package.decode())
        folder = _ROOT.joinpath(*imported[-1].split("."))
        for name in re.findall(r"\w+", names.decode()) if folder.is_dir() else ():
            if (folder / f"{name}.py").exists():
                imported.append(f"{package.decode()}.{name}")
    return hashlib.sha256(text).digest(), tuple(imported)


@cache
def _stamp(module: str) -> bytes:
    """Covers all that a kernel can inline: Numba's own stamp is of the kernel's file alone."""
    reached, waiting = set[str](), [module]
    while waiting:
        if (each := waiting.pop()) not in reached:
            reached.add(each)
            waiting += _source(each)[1]
    return hashlib.sha256(b"".join(_source(each)[0] for each in sorted(reached))).digest()


class _SealedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Code is sealed with its sources and signature, since running the wrong code is silent.

    The index is no proof: it is written before the code, and by several processes at once.
    """

    def _seal(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + repr(key).encode() + code).digest()

    def save(self, key: Any, data: Any) -> None:
        code = serialize.dumps(data)
        super().save(key, (self._seal(key, code), code))

    def load(self, key: Any) -> Any:
        seal, code = super().load(key) or (None, b"")
        return pickle.loads(code) if seal == self._seal(key, code) else None

    def _load_index(self) -> Any:
        try:
            index = super()._load_index()
            sound = all(re.fullmatch(r"[\w.-]+\.nbc", name) for name in index.values())
        except Exception as error:
            _log.debug("replacing the damaged %s: %r", self._index_path, error)
            return {}
        return index if sound else {}


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.before_loading: Callable[[], object] = lambda: None
        stamp = _stamp(function.__module__)
        self._cache_file = _SealedFiles(self._cache_path, self._impl.filename_base, stamp)

    def is_empty(self) -> bool:
        return not self._cache_file._load_index()

    def load_overload(self, signature: Any, context: Any) -> Any:
        self.before_loading()
        try:
            return super().load_overload(signature, context)
        except Exception as error:
            _log.debug("compiling %s anew: %r", self._name, error)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            _log.debug("cannot keep %s on disk: %r", self._name, error)
