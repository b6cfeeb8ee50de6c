"""The backward backend, from a scenario to its pairs, as the population grows."""

from measure import measure, print_table

SETUP = """
import ckmrkit as ck
scenario = ck.load_scenario("benchmark", size={size}, sampling={sampling})
"""
JOB = """
pop = ck.simulate(scenario, seed=1, backend="backward", generations={generations})
pairs = ck.find_kin(pop, {generations})
result = len(pairs.samples), len(pop), len(pairs)
"""
# Size, size times sampling, and generations. The first five take the same number of samples.
CASES = [*((10**power, 4000, 2) for power in range(5, 10)), (10**9, 4000, 3), (10**9, 80_000, 2)]


def rows():
    for size, effort, generations in CASES:
        setup = SETUP.format(size=size, sampling=effort / size)
        timed = measure(JOB.format(generations=generations), setup)
        counts = (f"{count:,}" for count in timed.result)
        yield f"{size:,}", generations, *counts, f"{timed.seconds:.2f}", f"{timed.megabytes:.0f}"


if __name__ == "__main__":
    header = ["`benchmark` size", "Generations", "Samples", "Rows", "Pairs", "Seconds", "Peak MB"]
    print_table(header, rows())
