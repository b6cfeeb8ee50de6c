"""Small studies, and the means to run them in other processes and watch them."""

import subprocess
import sys
import time

import psutil

import ckmrkit as ck


def pond(recruits=300, samples=40):
    return ck.Scenario(
        founders=ck.Founders(3 * recruits, ages={age: 0.7**age for age in range(1, 9)}),
        steps=[
            ck.Mort(survival=0.7),
            ck.Capture(samples, years=range(13, 17)),
            ck.Mate(ck.litters.Cohort(recruits), breeders=ck.Breeders(maturity=2)),
            ck.Birthdays(),
        ],
        years=16,
        model=ck.estimate.KnifeEdge(2, survival=0.7, growth=0, reference_year=12),
    )


# A scenario file with a neighbour. While the file `hold` exists, every replicate but the first
# three waits for it to go, having left its process id in `held`.
MODULE = """
import ckmrkit as ck
import neighbour


def scenario(samples=40):
    return ck.Scenario(
        founders=ck.Founders(900, ages={age: 0.7**age for age in range(1, 9)}),
        steps=[
            neighbour.gate,
            ck.Mort(survival=lambda pop, year: neighbour.SURVIVAL),
            ck.Capture(samples, years=range(13, 17)),
            ck.Mate(ck.litters.Cohort(300), breeders=ck.Breeders(maturity=2)),
            ck.Birthdays(),
        ],
        years=16,
        model=ck.estimate.KnifeEdge(2, survival=0.7, growth=0, reference_year=12),
    )
"""
NEIGHBOUR = """
import os
import time
from pathlib import Path

from ckmrkit.study.replicate import replicate_seed

SURVIVAL = 0.7
HERE = Path({folder!r})


def gate(pop, year):
    if year == 1 and pop.seed not in [replicate_seed(1, n) for n in (1, 2, 3)]:
        while (HERE / "hold").exists():
            (HERE / "held" / str(os.getpid())).touch()
            time.sleep(0.02)
"""


def write_scenario(folder):
    (folder / "held").mkdir()
    (folder / "neighbour.py").write_text(NEIGHBOUR.format(folder=str(folder)))
    (folder / "pond.py").write_text(MODULE)
    return folder / "pond.py"


def held(folder):
    return [int(file.name) for file in (folder / "held").iterdir()]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], **pipes | options)
