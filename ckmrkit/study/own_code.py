"""The user's own code, which workers cannot import: finding it, and sending it to them."""

import contextlib
import functools
import io
import marshal
import pickle
import random
import site
import sys
import sysconfig
import types
from collections.abc import Container
from typing import IO, Any

import cloudpickle
import numpy as np

from ckmrkit import registry
from ckmrkit.errors import InputError

CachedFunction = type(functools.cache(len))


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


def is_own(thing: Any, own: Container[str]) -> bool:
    """Whether a function or class is known by its content, since its name would not find it."""
    if thing.__module__ in own or thing.__module__ == "__main__":
        return True
    found = sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    built_in = isinstance(thing, type) and thing.__module__ == "builtins"
    return found is not thing and not built_in


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: IO[bytes], own: Container[str]) -> None:
        super().__init__(stream)
        self.own = own
        self.generators: list[Any] = []

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, np.random.BitGenerator | random.Random):
            self.generators.append(thing)
        # cloudpickle drops the file's name, which errors should give.
        if isinstance(thing, types.CodeType):
            return marshal.loads, (marshal.dumps(thing),)
        # It sends a cached function by name only, which fails for one in a script.
        if isinstance(thing, CachedFunction) and is_own(thing, self.own):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def pack(thing: object) -> bytes:
    """Pickle something for a worker, with the user's own functions and classes by value."""
    own, already = own_modules(), cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack, io.BytesIO() as stream:
        for name in own.keys() - already:
            cloudpickle.register_pickle_by_value(own[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, own[name])
        pickler = _Pickler(stream, own)
        try:
            pickler.dump(thing)
            pickler.dump(pickler.generators)
        except Exception as error:
            raise InputError(
                f"The study cannot be sent to its workers: {error}. One of your functions uses an "
                "open file, a connection or the like; open it inside the function."
            ) from error
        return stream.getvalue()


def unpack(packed: bytes, seed: int) -> Any:
    """A fresh copy, with the global random generators and any that it holds seeded anew.

    Left as they were packed, its generators would give every replicate the same numbers.
    """
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    thing, generators = unpickler.load(), unpickler.load()
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))  # noqa: NPY002
    for number, generator in enumerate(generators):
        text = f"generator {number} of {seed}"
        if isinstance(generator, random.Random):
            generator.seed(text)
        else:
            generator.state = type(generator)(list(text.encode())).state
    return thing
