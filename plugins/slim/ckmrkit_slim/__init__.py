"""SLiM in ckmrkit: the program as a backend, and Eidos functions that record your own models."""

from pathlib import Path as _Path

import ckmrkit as ck

__all__ = ["model", "recorder"]


@ck.hookimpl
def ckmrkit_backends() -> dict[str, str]:
    return {"slim": "ckmrkit_slim.backend:run"}


@ck.hookimpl
def ckmrkit_readers() -> dict[str, str]:
    return {"slim": "ckmrkit_slim.record:READER"}


def model(scenario: "ck.Scenario") -> str:
    """The whole script that `backend="slim"` would run. It writes `record.tsv`, for `ck.read`."""
    from ckmrkit_slim import script

    return script.write(scenario)


def recorder() -> str:
    """Eidos functions for your own SLiM script, which record it in a file that `ck.read` opens."""
    return (_Path(__file__).parent / "recorder.eidos").read_text(encoding="ascii")
