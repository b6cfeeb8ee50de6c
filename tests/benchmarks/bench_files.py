"""From a pedigree file with text ids to its pairs, and saving and opening a run.

Run: python tests/benchmarks/bench_files.py [size]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import measure, print_table

import ckmrkit as ck

TO_PAIRS = """
pop = ck.read({pedigree!r}, samples={samples!r})
result = len(ck.find_kin(pop, generations=2).to_frame())
"""


def write_files(folder, size):
    """The benchmark scenario's run, and its pedigree in CKMRpop's form. Returns the pair count."""
    pop = ck.simulate(ck.load_scenario("benchmark", size=size, sampling=0.04), seed=1)
    ck.write(pop, folder / "run")
    indiv = pop.indiv
    year = indiv["birth_year"] - indiv["birth_year"].min()
    serial = indiv.groupby([year, "sex"], observed=True).cumcount()
    names = indiv["sex"].astype("string") + year.astype("string") + "_0_" + serial.astype("string")

    def named(ids):
        rows = pd.Index(indiv["id"]).get_indexer(ids.fillna(0).astype(np.int64))
        return names.array.take(rows, allow_fill=True, fill_value="0")

    parents = {"pa": named(indiv["father"]), "ma": named(indiv["mother"])}
    table = pd.DataFrame({"year": year, "pop": 0, "kid": names, **parents})
    ck.io.write_csv(table, folder / "pedigree.tsv")
    ck.io.write_csv(table, folder / "pedigree.tsv.gz")
    ck.io.write_csv(table.sample(frac=1, random_state=1), folder / "shuffled.tsv")
    ck.io.write_csv(pd.DataFrame({"id": named(pop.captures["id"])}), folder / "samples.csv")
    print(f"{len(pop):,} rows\n")
    return len(ck.find_kin(pop, generations=2))


def jobs(folder, pairs):
    def row(label, path, measured):
        stored = sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())
        return label, f"{stored / 1e6:.0f}", f"{measured.seconds:.1f}", f"{measured.megabytes:.0f}"

    for label, name in {
        "Text pedigree to pairs": "pedigree.tsv",
        "The same, rows shuffled": "shuffled.tsv",
        "The same, gzipped": "pedigree.tsv.gz",
        "Saved run to pairs": "run",
    }.items():
        samples = None if name == "run" else str(folder / "samples.csv")
        measured = measure(TO_PAIRS.format(pedigree=str(folder / name), samples=samples))
        assert measured.result == pairs, f"{label}: {measured.result} pairs, not {pairs}"
        yield row(label, folder / name, measured)
    run = str(folder / "run")
    setup = f"import ckmrkit as ck; pop = ck.read({run!r})"
    yield row(
        "Save the run", folder / "run", measure(f"ck.write(pop, {run!r}, overwrite=True)", setup)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        pairs = write_files(Path(name), int(sys.argv[1]) if sys.argv[1:] else 100_000)
        print_table(["Job", "File (MB)", "Seconds", "Peak memory (MB)"], jobs(Path(name), pairs))
