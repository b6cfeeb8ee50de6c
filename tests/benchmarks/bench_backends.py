"""Time the reader of spip's output against spip itself, and each backend on `benchmark`.

Usage: python tests/benchmarks/bench_backends.py [SIZE]. It needs spip and SLiM, and at the default
size of 100,000 about 1 GB of temporary disk space.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import measure, print_table

import ckmrkit as ck
import ckmrkit_spip


def reading(size):
    with tempfile.TemporaryDirectory() as name:
        folder, output = Path(name), Path(name, "spip_out.txt")
        commands = ckmrkit_spip.command_file(ck.load_scenario("benchmark", size=size))
        files = {"commands.txt": commands, "loci.txt": "1\n2 0.5 0.5\n", "spip_seeds": "1 2\n"}
        for file, text in files.items():
            (folder / file).write_text(text)
        command = [ck.programs.find("spip", source="its authors"), "--command-file", "commands.txt"]
        start = time.perf_counter()
        with output.open("wb") as stream:
            subprocess.run(command, cwd=folder, stdout=stream, check=True)
        written = time.perf_counter() - start
        read = measure(f"result = len(ck.read({str(output)!r}))")
        row = [f"{output.stat().st_size / 1e6:,.0f}", f"{read.result:,}", f"{written:.1f}"]
    row += [f"{read.seconds:.1f}", f"{read.megabytes:,.0f}"]
    print_table(["Output, MB", "Animals", "spip writes, s", "ck.read, s", "Its peak, MB"], [row])


def simulating(size):
    setup = f"import ckmrkit as ck; scenario = ck.load_scenario('benchmark', size={size})"
    runs = {
        backend: measure(f"ck.simulate(scenario, 1, backend={backend!r})", setup)
        for backend in ("native", "spip", "slim")
    }
    rows = [[backend, f"{run.seconds:.2f}"] for backend, run in runs.items()]
    print_table([f"Backend, size {size:,}", "Seconds"], rows)


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    reading(size)
    simulating(size // 10)
