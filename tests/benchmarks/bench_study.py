"""The shark study from the command line: speed, accuracy, memory, and one run with its report."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measure import print_table

import ckmrkit as ck


def peak_megabytes(process):
    try:
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1000
    except (OSError, IndexError):
        return 0


def timed(*arguments):
    """Wall seconds of a whole command, and the peak memory of it and of its largest worker."""
    command = [sys.executable, "-m", "ckmrkit", *map(str, arguments)]
    start, own, worker = time.perf_counter(), 0, 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while True:
            own = max(own, peak_megabytes(process))
            worker = max([worker, *map(peak_megabytes, process.children())])
            try:
                code = process.wait(timeout=0.25)
                break
            except psutil.TimeoutExpired:
                continue
    if code:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, own, worker


def study(folder, replicates, workers):
    out = folder / f"{replicates}-{workers}"
    options = ("--replicates", replicates, "--seed", 1, "--workers", workers, "--out", out)
    return timed("study", "shark", *options)


def main(folder):
    runs = {case: study(folder, *case) for case in [(200, 1), (200, 2), (20, 2), (1000, 2)]}
    print_table(
        ["Replicates", "Workers", "Seconds", "Parent, MB", "Largest worker, MB"],
        [(*case, f"{s:.1f}", f"{own:.0f}", f"{most:.0f}") for case, (s, own, most) in runs.items()],
    )
    print(f"Two workers are {runs[200, 1][0] / runs[200, 2][0]:.2f} times as fast as one.\n")
    one, two = (ck.study.read(folder / f"200-{workers}").replicates for workers in (1, 2))
    assert one.equals(two)

    measures = ["median_bias", "bias", "cv", "coverage"]
    summaries = [ck.study.read(folder / f"{n}-2").summary().iloc[0] for n in (200, 1000)]
    print_table(
        ["Replicates", "Estimated", *(f"{name} (MCSE)" for name in measures), "reported_cv"],
        [
            (
                f"{row.replicates:.0f}",
                f"{row.estimated:.0f}",
                *(f"{row[name]:.1%} ({100 * row[f'{name}_mcse']:.1f})" for name in measures),
                f"{row.reported_cv:.1%}",
            )
            for row in summaries
        ],
    )
    seconds = sorted(timed("run", "shark", "--seed", 1, "--out", folder / n)[0] for n in "abc")[1]
    print_table(["Command", "Seconds"], [("`ckmrkit run shark`", f"{seconds:.1f}")])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
