"""The public names and signatures, pinned. Run this file to record additions."""

import inspect
import types
from pathlib import Path

import attrs
import typer

import ckmrkit as ck
import ckmrkit_backward
import ckmrkit_slim
import ckmrkit_spip
from ckmrkit import hookspecs, registry
from ckmrkit.cli.main import app

PINNED = Path(__file__).with_name("surface.txt")
# ckmrkit makes these, so their constructors are not promised.
RESULTS = [
    "Animals",
    "Covariates",
    "Design",
    "Fit",
    "KinPairs",
    "LifeTable",
    "Population",
    "Season",
    "Stage",
    "Study",
]


def signature(name, function):
    """A line for each argument, so that adding one changes no line."""
    yield name
    parameters = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.name[0] != "_"
    ]
    for place, p in enumerate(parameters, start=1):
        label = {p.VAR_POSITIONAL: f"*{p.name}", p.VAR_KEYWORD: f"**{p.name}"}.get(p.kind, p.name)
        default = "" if p.default is p.empty else f"={p.default!r}"
        positional = f"{place}: " if p.kind <= p.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({positional}{label}{default})"


def members(name, cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("ckmrkit")]
    fields = attrs.fields_dict(cls) if attrs.has(cls) else {}
    for member in {*fields, *(member for base in ours for member in vars(base))}:
        if not member.startswith("_"):
            thing = getattr(cls, member, None)
            full = f"{name}.{member}"
            yield from (
                signature(full, thing) if inspect.isroutine(thing) and callable(thing) else [full]
            )


def surface(name, thing):
    if isinstance(thing, types.ModuleType):
        for member in thing.__all__:
            yield from surface(f"{name}.{member}", getattr(thing, member))
    elif isinstance(thing, type) and issubclass(thing, Exception):
        yield f"{name} is a {' and '.join(base.__name__ for base in thing.__bases__)}"
    elif isinstance(thing, type):
        yield from [name] if thing.__name__ in RESULTS else signature(name, thing)
        yield from members(name, thing)
    else:
        yield from signature(name, thing) if inspect.isroutine(thing) else [name]


def everything():
    for name, module in vars(hookspecs).items():
        if name.startswith("ckmrkit_"):
            yield from signature(f"hook {name}", module)
    for module in (ck, ckmrkit_backward, ckmrkit_slim, ckmrkit_spip):
        yield from surface("ck" if module is ck else module.__name__, module)
    for kind in registry.KINDS:
        for offer in registry.offers(kind):
            if offer.owner in ("ckmrkit", "backward", "slim", "spip"):
                name, thing = f"{kind} {offer.name}", offer.load()
                called = getattr(thing, "scenario", thing) if kind in ("scenario", "backend") else 0
                yield from signature(name, called) if called else [name]
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"ckmrkit {name} {flag}" for p in command.params for flag in p.opts if flag[0] == "-"
        )
        yield f"ckmrkit {name}"


def test_nothing_promised_has_changed_and_nothing_is_exported_by_accident():
    pinned, found = set(PINNED.read_text().splitlines()), set(everything())
    assert not pinned - found, "these are promised for good"
    assert not found - pinned, "if these are meant to be public, run: python tests/test_surface.py"


if __name__ == "__main__":
    earlier = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*earlier, *everything()})))
