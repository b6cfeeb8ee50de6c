"""The user's own code, which workers cannot import: sending it, and telling if it has changed."""

import contextlib
import copyreg
import dis
import functools
import hashlib
import io
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from typing import Any

import attrs
import cloudpickle
import numpy as np
import pandas as pd

from ckmrkit import registry
from ckmrkit.errors import InputError

_CACHED = type(functools.cache(len))
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))


def own_modules() -> dict[str, types.ModuleType]:
    """The imported Python files that are not part of Python, an installed package or a plugin."""
    paths = sysconfig.get_paths()
    installed = (paths["stdlib"], paths["purelib"], paths["platlib"], *site.getsitepackages())
    plugins = (getattr(plugin, "__name__", "") for plugin in registry.manager().get_plugins())
    packages = {"ckmrkit", "__main__", *(name.partition(".")[0] for name in plugins)}
    found = {}
    for name, module in list(sys.modules.items()):
        if type(module) is types.ModuleType and name.partition(".")[0] not in packages:
            file = vars(module).get("__file__") or ""
            elsewhere = not file.startswith(installed) and "-packages" not in file
            if file.endswith(".py") and elsewhere and module.__name__ == name:
                found[name] = module
    return found


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        # cloudpickle sends a cached function by name only, which fails for one in a script.
        if isinstance(thing, _CACHED) and _is_own(
            thing, cloudpickle.list_registry_pickle_by_value()
        ):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def pack(thing: object) -> bytes:
    """Pickle something for a worker, with the user's own functions and classes by value."""
    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack, io.BytesIO() as stream:
        for name, module in own_modules().items():
            if name not in already:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(stream).dump(thing)
        except Exception as error:
            raise InputError(
                f"The study cannot be sent to its workers: {error}. One of your functions uses an "
                "open file, a connection or the like; open it inside the function."
            ) from error
        return stream.getvalue()


def _is_own(thing: Any, own: Any) -> bool:
    """Whether a function or class is known by its content, since its name would not find it."""
    if thing.__module__ in own or thing.__module__ == "__main__":
        return True
    found = sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    built_in = isinstance(thing, type) and thing.__module__ == "builtins"
    return found is not thing and not built_in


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
        if isinstance(thing, types.FunctionType | type | _CACHED):
            return self.definition(thing)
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
        if not _is_own(thing, self.own):
            return thing.__module__, thing.__qualname__
        if isinstance(thing, type):
            return thing.__name__, thing.__bases__, *_members(thing)
        if isinstance(thing, _CACHED):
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
