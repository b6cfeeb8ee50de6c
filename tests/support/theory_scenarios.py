"""Scenarios on which forward runs, backward runs and expected pairs should agree.

Each takes `scale`, a factor on the population, and `sampling`, a factor on the share sampled.
"""

import ckmrkit as ck

SURVIVAL = [1, 0.6, 0.7, 0.75, 0.75, 0.7]  # for a year that opens with deaths
MAX_AGE = 6


def founders(size, **options):
    return ck.Founders(
        round(size), ages={age: 0.68**age for age in range(1, MAX_AGE + 1)}, **options
    )


def overdispersed(scale=1, sampling=1):
    """A constant cohort, in families that vary widely for both sexes."""
    return ck.Scenario(
        founders=founders(9000 * scale),
        steps=[
            ck.Mort(survival=SURVIVAL, max_age=MAX_AGE),
            ck.Capture(probability=0.03 * sampling, years=range(21, 25)),
            ck.Mate(
                ck.litters.Cohort(3000 * scale, fecundity=[0, 0, 1, 2, 3], dispersion=4),
                breeders=ck.Breeders(maturity={"F": 2, "M": 3}, probability=0.8),
                success=ck.mating.Success([0, 0, 0, 1, 2, 4], dispersion=3),
            ),
            ck.Birthdays(),
        ],
        years=24,
    )


def full_siblings(scale=1, sampling=1):
    """Large litters with one father, from the third of the females who breed."""
    return ck.Scenario(
        founders=founders(9000 * scale),
        steps=[
            ck.Mort(survival=SURVIVAL, max_age=MAX_AGE),
            ck.Mate(
                ck.litters.Poisson(5.3),
                breeders=ck.Breeders(maturity=2, probability={"F": 1 / 3, "M": 1}),
                fathers=ck.mating.OnePerLitter(),
            ),
            ck.Capture(probability=0.02 * sampling, years=range(21, 25)),
            ck.Birthdays(),
        ],
        years=24,
    )


def growing(scale=1, sampling=1):
    """Growth of about 6% a year, with no maximum age, and litter-mates who may share a father."""
    return ck.Scenario(
        founders=founders(3000 * scale),
        steps=[
            ck.Mate(
                ck.litters.NegativeBinomial(1.9, dispersion=1.5),
                breeders=ck.Breeders(maturity=2),
                fathers=ck.mating.Fidelity(1),
                male_fraction=0.45,
            ),
            ck.Mort({"F": [0.5, 0.3], "M": [0.5, 0.35]}),
            ck.Capture(probability=0.03 * sampling, years=range(22, 25)),
            ck.Birthdays(),
        ],
        years=24,
    )


def lethal(scale=1, sampling=1):
    """Rising cohorts; a selective catch of adults that kills, and a live survey of the young."""
    cohorts = ck.Rate({year: 2000 * scale * 1.02**year for year in range(1, 25)}, by="year")
    return ck.Scenario(
        founders=founders(6000 * scale),
        steps=[
            ck.Capture(
                round(120 * scale * sampling),
                selectivity=[0, 0, 1, 2, 3],
                lethal=True,
                years=range(19, 25),
            ),
            ck.Mort(survival=SURVIVAL, max_age=MAX_AGE),
            ck.Mate(ck.litters.Cohort(cohorts, exact=True), breeders=ck.Breeders(maturity=2)),
            ck.Capture(probability=0.03 * sampling, where=ck.Where(age=0), years=range(20, 25)),
            ck.Birthdays(),
        ],
        years=24,
    )


def moving(scale=1, sampling=1):
    """Two unlike stocks, between which males move more than females, sampled unequally."""
    chances = ck.Rate({"north": 0.04 * sampling, "south": 0.02 * sampling}, by="stock")
    return ck.Scenario(
        founders=founders(9000 * scale, stocks={"north": 1, "south": 2}),
        steps=[
            ck.Move({"F": [[0.9, 0.1], [0.05, 0.95]], "M": [[0.7, 0.3], [0.2, 0.8]]}),
            ck.Mort(
                survival=ck.Rate({"north": SURVIVAL, "south": [1, 0.5, 0.7]}, by=("stock", "age")),
                max_age=MAX_AGE,
            ),
            ck.Capture(probability=chances, lethal=0.5, years=range(21, 25)),
            ck.Mate(
                ck.litters.Cohort(ck.Rate([1000 * scale, 2500 * scale], by="stock")),
                breeders=ck.Breeders(maturity=2),
                fathers=ck.mating.OnePerLitter(),
            ),
            ck.Birthdays(),
        ],
        years=24,
    )


SCENARIOS = {
    make.__name__: make for make in (overdispersed, full_siblings, growing, lethal, moving)
}
