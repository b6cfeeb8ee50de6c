"""Telling whether a scenario, with the user's code in it, is the one that a study began with."""

import contextlib
import copyreg
import dis
import functools
import hashlib
import random
import sys
import types
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

from ckmrkit.study.own_code import CachedFunction, is_own, own_modules

_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# Each replicate seeds these anew, so their state is no part of the study.
_GENERATORS = (np.random.BitGenerator, np.random.RandomState, random.Random)


def fingerprint(thing: object) -> str:
    """A digest of values, and of the user's own code and all that it refers to.

    Unlike a pickle it is the same in every process, and ignores comments, line numbers and paths.
    """
    return _Digest().of(thing)


class _Digest:
    def __init__(self) -> None:
        self.own = own_modules()
        self.open: list[int] = []
        # Holds the things too, so that their ids are not used again.
        self.seen: dict[int, tuple[object, str]] = {}

    def of(self, thing: Any) -> str:
        if type(thing) in _PLAIN:
            return repr(thing)
        if id(thing) in self.open:
            return "cycle"
        if id(thing) not in self.seen:
            self.open.append(id(thing))
            parts = [type(thing).__name__, *map(self.of, self.parts(thing))]
            self.open.pop()
            self.seen[id(thing)] = thing, hashlib.sha256(repr(parts).encode()).hexdigest()
        return self.seen[id(thing)][1]

    def parts(self, thing: Any) -> Any:
        kind = type(thing)
        if kind in (list, tuple):
            return thing
        if kind in (dict, types.MappingProxyType):
            return thing.items()
        if isinstance(thing, set | frozenset):
            return sorted(map(self.of, thing))
        if kind is np.ndarray:
            if thing.dtype.hasobject:
                return thing.shape, thing.tolist()
            return thing.shape, str(thing.dtype), hashlib.sha256(thing.tobytes()).digest()
        if isinstance(thing, pd.DataFrame | pd.Series):
            return [thing.to_csv()]
        if isinstance(thing, types.ModuleType):
            importable = thing.__name__ in sys.modules and thing.__name__ not in self.own
            return [thing.__name__] if importable else _members(thing)
        if isinstance(thing, types.CodeType):
            return thing.co_code, thing.co_consts, thing.co_names, thing.co_argcount
        if isinstance(thing, types.FunctionType | type | CachedFunction):
            return self.definition(thing)
        if isinstance(thing, _GENERATORS):
            return []
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if isinstance(thing, property):
            return [thing.fget]
        if isinstance(thing, functools.cached_property):
            return [thing.func]
        if attrs.has(kind) and kind.__module__.startswith("ckmrkit."):
            return kind, *(getattr(thing, field.name) for field in attrs.fields(kind) if field.eq)
        return _as_pickled(thing)

    def definition(self, thing: Any) -> Any:
        if not is_own(thing, self.own):
            return thing.__module__, thing.__qualname__
        if isinstance(thing, type):
            return thing.__name__, thing.__bases__, *_members(thing)
        if isinstance(thing, CachedFunction):
            return [thing.__wrapped__]
        names = sorted(set(_names_in(thing.__code__)) & thing.__globals__.keys())
        used = [(name, thing.__globals__[name]) for name in names if not name.startswith("__")]
        for cell in thing.__closure__ or ():
            with contextlib.suppress(ValueError):  # an empty cell
                used.append(("", cell.cell_contents))
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing), used


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from (op.argval for op in dis.get_instructions(code) if op.opname in _LOADS)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _members(holder: Any) -> Iterator[tuple[str, Any]]:
    """What a class or module defines, without Python's bookkeeping or what attrs generates."""
    for name, member in sorted(vars(holder).items()):
        code = getattr(member, "__code__", None)
        written = code is not None and not code.co_filename.startswith("<attrs")
        if written or not name.startswith(("__", "_abc_")):
            yield name, member


def _as_pickled(thing: Any) -> list[Any]:
    reduce = copyreg.dispatch_table.get(type(thing))
    try:
        parts = reduce(thing) if reduce else thing.__reduce_ex__(4)
    except Exception:
        return [type(thing)]
    if isinstance(parts, str):
        return [parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]
