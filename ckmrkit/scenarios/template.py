"""A close-kin study. Run it with `ckmrkit run FILE`; change a keyword with `--set samples=300`."""

import ckmrkit as ck


def scenario(recruits: int = 4000, samples: int = 200, years: int = 40) -> ck.Scenario:
    return ck.Scenario(
        founders=ck.Founders(4 * recruits, ages={age: 0.8**age for age in range(1, 21)}),
        # What happens each year, in order. A list is by age, from 0; its last value holds.
        steps=[
            ck.Mort(survival=[1, 0.5, 0.8]),
            ck.Capture(samples, lethal=False, years=range(years - 5, years + 1)),
            ck.Mate(
                ck.litters.Cohort(recruits),  # or a litter for each mother: ck.litters.Poisson(2)
                breeders=ck.Breeders(maturity=4),
                fathers=ck.mating.Random(),  # or OnePerLitter(), PairBonds(), ...
            ),
            ck.Birthdays(),
        ],
        years=years,
    )
