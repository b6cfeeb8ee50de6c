import os

import pytest
from hypothesis import HealthCheck, settings

from ckmrkit import registry

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _forget_registrations():
    yield
    registry.registered.clear()
