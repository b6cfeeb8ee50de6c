"""Simulate only the samples and their ancestors: `ck.simulate(scenario, backend="backward")`."""

import ckmrkit as ck

__all__: list[str] = []


@ck.hookimpl
def ckmrkit_backends() -> dict[str, str]:
    return {"backward": "ckmrkit_backward.backend:run"}
