"""The arguments that several commands share."""

import ast
from typing import Annotated, Any

import typer

from ckmrkit.errors import InputError

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A name from `ckmrkit list`, a .py module or a spip command file."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a scenario's parameter. Repeatable."),
]
BackendOption = Annotated[str, typer.Option(help="The simulator: see `ckmrkit list`.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def parse_value(text: str) -> Any:
    """A Python literal, or R's TRUE and FALSE; anything else stays text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
    # 2,000 and 12,14 are not meant as Python's tuples.
    return text if isinstance(value, tuple) and not text.startswith("(") else value


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Turn `--set NAME=VALUE` options into a scenario's parameters."""
    parameters = {}
    for setting in settings or []:
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {setting} should be NAME=VALUE, as in --set size=1000")
        parameters[name.strip().replace("-", "_")] = parse_value(value.strip())
    return parameters
