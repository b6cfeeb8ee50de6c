"""A short-lived population, and variations that each bring in things for the backward backend."""

import ckmrkit as ck
from ckmrkit import litters, mating

SURVIVAL = {"F": [1, 0.6, 0.7], "M": [1, 0.5, 0.75]}
BREEDERS = ck.Breeders(maturity=2, probability={"F": [0, 0, 0.4, 0.8], "M": 0.6})
YEARS = 14
SAMPLED = range(YEARS - 2, YEARS + 1)
MOVEMENT = {"F": [[0.9, 0.1], [0.3, 0.7]], "M": [[0.5, 0.5], [0.2, 0.8]]}


def study(size=4000, *, young=None, capture=None, before=(), after=(), founders=None, **mate):
    """Cohorts of `size` unless `young` says otherwise. Other keywords are for Mate."""
    return ck.Scenario(
        founders=ck.Founders(3 * size, ages=[0, 10, 6, 4, 3, 2, 1], **founders or {}),
        steps=[
            *before,
            ck.Mort(survival=SURVIVAL, max_age=6),
            capture or ck.Capture(probability=0.05, years=SAMPLED),
            ck.Mate(young or litters.Cohort(size), **{"breeders": BREEDERS} | mate),
            *after,
            ck.Birthdays(),
        ],
        years=YEARS,
    )


def variations(size=4000):
    two = {"stocks": {"north": 3, "south": 1}}
    caught = ck.Rate([size // 10, size // 20], by="stock")
    return {
        "litters by age, with a cap and no zeros": study(
            size,
            young=litters.NegativeBinomial(
                [0, 0, 1, 2, 4], dispersion=3, zero_truncated=True, cap=6
            ),
            fathers=mating.Fidelity(1.5),
        ),
        "unequal males": study(
            size,
            young=litters.Table([2, 0, 0, 1, 0, 0, 0, 2]),
            success=mating.Success([0, 1, 1, 2, 4], dispersion=6, lifelong_cv=1.2),
        ),
        "stocks, visitors and sex change": study(
            size,
            founders=two,
            young=litters.Cohort(ck.Rate([size // 2] * 2, by="stock"), dispersion=4),
            breeders=BREEDERS.replace(visitors=0.3),
            fathers=mating.OnePerLitter(),
            before=[ck.Move(MOVEMENT), ck.SexSwitch({"F": 0.1, "M": 0})],
            capture=ck.Capture(caught, selectivity=[0, 1, 3], lethal=0.5, years=SAMPLED),
        ),
        "two seasons, and Forget": study(
            size,
            young=litters.Single(0.9),
            after=[
                ck.Mort(0.1, cause="winter"),
                ck.Mate(litters.Poisson(2), breeders=BREEDERS, male_fraction=0.3),
                ck.Forget(years=YEARS - 7),
            ],
        ),
    }
