"""Time the native engine, beside spip if it is on PATH.

Name parts to run only those: sizes, small, mating, large, limits.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import measure, print_table

import ckmrkit as ck
from ckmrkit_spip import command_file

SETUP = """
import ckmrkit as ck
ck.find_kin(ck.simulate(ck.load_scenario("simple", years=5), seed=1))  # imports are not timed
scenario = {}
"""
SIMULATE = "result = len(ck.simulate(scenario, seed=1))"
WITH_KIN = "result = len(ck.find_kin(ck.simulate(scenario, seed=1)))"
SPIP_SETUP = "import resource, subprocess"
SPIP = """
with open({folder!r} + "/out.txt", "wb") as out:
    command = ["spip", "--command-file", "commands.txt"]
    subprocess.run(command, stdout=out, cwd={folder!r}, check=True)
result = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
"""


def benchmark(size):
    return SETUP.format(f"ck.load_scenario('benchmark', size={size})")


def write_commands(size, folder):
    (Path(folder) / "commands.txt").write_text(
        command_file(ck.load_scenario("benchmark", size=size))
    )
    (Path(folder) / "loci.txt").write_text("1 2 0.5 0.5\n")
    (Path(folder) / "spip_seeds").write_text("1 2\n")


def size_row(size):
    ours = measure(SIMULATE, benchmark(size), repeats=7)
    setup = benchmark(size) + "pop = ck.simulate(scenario, seed=1)"
    kin = measure("result = len(ck.find_kin(pop))", setup, repeats=5)
    row = [f"{size:,}", f"{ours.result:,}", f"{ours.seconds:.3f}", f"{ours.megabytes:,.0f}"]
    row += [f"{kin.result:,}", f"{kin.seconds:.4f}"]
    if not shutil.which("spip"):
        return [*row, "", "", ""]
    with tempfile.TemporaryDirectory() as folder:
        write_commands(size, folder)
        spip = measure(SPIP.format(folder=folder), SPIP_SETUP, repeats=1)
    return [
        *row,
        f"{spip.seconds:.2f}",
        f"{spip.result:,.0f}",
        f"{spip.seconds / ours.seconds:.0f}",
    ]


def sizes():
    header = ["Size", "Animals", "Simulation, s", "MB", "Pairs", "Kin, s", "spip, s", "spip, MB"]
    each = (500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000)
    print_table([*header, "Times spip's speed"], map(size_row, each))


def small():
    job = "for seed in range(200): ck.simulate(scenario, seed)"
    each = measure(job, benchmark(1000)).seconds / 200
    print_table(["Size 1,000", "Seconds"], [["Each of 200 runs in one process", f"{each:.3f}"]])


def mating():
    systems = [
        "Random()",
        "OnePerLitter()",
        "Fidelity(1)",
        "Exhaustion()",
        "PairBonds(divorce=0.1)",
    ]
    systems += ["SpawningGroups(size=10)", "SpawningGroups(count=1000)"]
    rows, vary = (
        [],
        "steps = list(scenario.steps); steps[2] = steps[2].replace(fathers=ck.mating.{})",
    )
    for system in systems:
        setup = benchmark(100_000) + vary.format(system)
        setup += "\nscenario = scenario.replace(steps=steps)"
        setup += "\nimport warnings; warnings.simplefilter('ignore', ck.CkmrWarning)"
        rows.append((f"`{system}`", measure(SIMULATE, setup, repeats=5).seconds))
    with tempfile.TemporaryDirectory() as folder:
        write_commands(100_000, folder)
        setup = SETUP.format(f"ck.load_scenario({folder + '/commands.txt'!r})")
        rows.append(("As a spip command file", measure(SIMULATE, setup, repeats=5).seconds))
    lines = [[name, f"{seconds:.2f}", f"{seconds / rows[0][1]:.1f}"] for name, seconds in rows]
    print_table(["Size 100,000", "Seconds", "Against random mating"], lines)


def large():
    jobs = {f"`benchmark`, size {size:,}": benchmark(size) for size in (1000, 10**5, 10**6)}
    jobs["`teleost`"] = SETUP.format("ck.load_scenario('teleost')")
    runs = {name: measure(WITH_KIN, setup) for name, setup in jobs.items()}
    lines = [
        [name, f"{r.result:,}", f"{r.seconds:.3f}", f"{r.megabytes:,.0f}"]
        for name, r in runs.items()
    ]
    print_table(["Simulation and kin", "Pairs", "Seconds", "Peak MB"], lines)


def limits():
    cap = "\nimport resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)"
    refused = "try:\n    {}\nexcept ck.LimitError as error:\n    result = str(error)"
    jobs = {
        "A population that keeps growing": "'simple', first_year_mortality=0, years=999",
        "A billion founders": "'benchmark', size=10**9",
        "A table that would reach 100 million rows": "'benchmark', size=2 * 10**6",
        "A million samples of one stock": "'simple', size=2 * 10**6, years=30, samples=10**6",
    }
    lines = []
    for name, arguments in jobs.items():
        job = refused.format("ck.find_kin(ck.simulate(scenario, seed=1), 4)")
        run = measure(job, SETUP.format(f"ck.load_scenario({arguments})") + cap, repeats=1)
        assert "max_" in run.result, run.result
        lines.append([name, f"{run.seconds:.2f}", f"{run.megabytes:,.0f}"])
    print_table(["Refusal under a 4 GiB cap", "Seconds", "Peak MB"], lines)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, small, mating, large, limits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
