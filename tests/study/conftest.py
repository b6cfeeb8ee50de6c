import contextlib

import pytest

from ckmrkit.study import runner
from ckmrkit.study.replicate import run_replicate


@pytest.fixture
def inline(monkeypatch):
    """Run replicates in this process, last first, and list those that ran."""
    ran = []

    class Inline(contextlib.nullcontext):
        def __init__(self, workers, tasks):
            super().__init__()

        def outcomes(self, jobs, tasks):
            for task in reversed(list(tasks)):
                ran.append(task.key)
                yield task, run_replicate(jobs[task.key[0]], task.seed)

    monkeypatch.setattr(runner, "LocalPool", Inline)
    return ran
