"""Scenarios and statistics for comparing a backend with the native engine, and fake programs."""

import os
import shutil
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import ckmrkit as ck


def needs(name):
    found = shutil.which(os.environ.get(f"CKMRKIT_{name.upper()}") or name)
    return pytest.mark.skipif(not found, reason=f"{name} is not installed")


SPIP, SLIM = (pytest.param(name, marks=needs(name)) for name in ("spip", "slim"))


def fake_program(folder, code):
    """A Python script that stands in for a program."""
    (folder / "fake.py").write_text(f"import os, pathlib, sys, time\n{code}\n")
    path = folder / "fake"
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{folder / "fake.py"}" "$@"\n')
    path.chmod(0o755)
    return path


def quietly(scenario, seed, backend):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ck.CkmrWarning)
        return ck.simulate(scenario, seed, backend=backend)


def two_stocks(scale=1.0, years=24):
    """Unequal stocks, movement by sex, uneven litters and sires, and partly lethal sampling."""
    by_age = np.array([0, 100, 70, 50, 35, 25, 15])
    sizes = {"north": scale, "south": scale / 2}
    cohorts = ck.Rate({stock: round(200 * size) for stock, size in sizes.items()}, by="stock")
    return ck.Scenario(
        founders=ck.Founders(
            {k: dict.fromkeys("FM", np.rint(by_age * n)) for k, n in sizes.items()}
        ),
        steps=[
            ck.Move({"F": [[0.95, 0.05], [0.1, 0.9]], "M": [[0.8, 0.2], [0.3, 0.7]]}),
            ck.Mort(
                survival=ck.Rate({"north": [1, 0.6, 0.8], "south": 0.7}, by=("stock", "age")),
                max_age=6,
            ),
            ck.Capture(probability=0.1, lethal=0.3, years=range(years - 3, years + 1)),
            ck.Mate(
                ck.litters.Cohort(cohorts, fecundity=[0, 0, 1, 2, 3], dispersion=2, exact=True),
                breeders=ck.Breeders(maturity=2, probability={"F": 0.8, "M": 1}),
                fathers=ck.mating.Fidelity(1),
                success=ck.mating.Success(dispersion=2),
            ),
            ck.Birthdays(),
        ],
        years=years,
    )


def statistics(pop):
    """A run's pairs by zone, and other totals that a wrong rate or a shifted year would move."""
    pairs, captures, indiv = ck.find_kin(pop, generations=2).to_frame(), pop.captures, pop.indiv
    census, breeding = pop.census, pop.breeding_census
    found = {f"{kin} pairs": n for kin, n in pairs["kin"].astype(str).value_counts().items()}
    stock = captures.drop_duplicates("id").set_index("id")["stock"]
    if len(pop.stocks) > 1:
        apart = stock[pairs["id_1"]].to_numpy() != stock[pairs["id_2"]].to_numpy()
        found["pairs across stocks"] = apart.sum()
    return found | {
        "captures": len(captures),
        "mean age at capture": captures["age"].mean(),
        "births": indiv["mother"].count(),
        "mothers": indiv["mother"].nunique(),
        "fathers": indiv["father"].nunique(),
        "alive at the end": census["count"][census["year"] == census["year"].max()].sum(),
        "females at breeding": breeding["count"][breeding["sex"] == "F"].sum(),
    }


def replicates(scenario, backend, n, first_seed=1):
    seeds = range(first_seed, first_seed + n)
    runs = [statistics(quietly(scenario, seed, backend)) for seed in seeds]
    return pd.DataFrame(runs).fillna(0).astype(float)


def z_scores(ours, theirs):
    """Each difference of means over its standard error, on the hypothesis of one distribution."""
    ours, theirs = ours.align(theirs, axis=1, fill_value=0)
    n, m = len(ours), len(theirs)
    pooled = ((n - 1) * ours.var() + (m - 1) * theirs.var()) / (n + m - 2)
    return ((theirs.mean() - ours.mean()) / np.sqrt(pooled * (1 / n + 1 / m))).fillna(0)
