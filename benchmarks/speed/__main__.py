"""Measures each workload beside its peer, and prints a Markdown table."""

import argparse
import os
import platform
import warnings
from pathlib import Path

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from benchmarks.speed import banded, bulk, dense, nist, programs, sparse
from benchmarks.speed.timing import spell
from nlp_framework import threads
from nlp_framework.linalg.simd import selected

ON_NIST = {"minpack": nist.against_minpack, "leastsq": nist.against_leastsq, "callables": nist.with_callables}
OTHERS = {
    "rows": bulk.million_rows,
    "fits": bulk.many_fits,
    "bootstrap": bulk.bootstrap,
    "hs": programs.hock_schittkowski,
    "dense": dense.problems,
    "process": programs.whole_process,
    "sparse": sparse.catalog,
    "banded": banded.million,
}


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text() if os.path.exists("/proc/cpuinfo") else ""
    processor = info.partition("model name")[2].partition("\n")[0].strip("\t :") or platform.machine()
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    return f"{processor}, {os.cpu_count()} cores, one thread for each side, kernels {selected()}; {versions}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"any of {', '.join(ON_NIST | OTHERS)}; all by default")
    parser.add_argument("--nist", type=Path, metavar="FOLDER", help="NIST's 27 StRD nonlinear regression .dat files")
    arguments = parser.parse_args()
    for name in set(arguments.workloads) - (ON_NIST | OTHERS).keys():
        parser.error(f"there is no workload '{name}'")
    warnings.simplefilter("ignore")  # the peers warn of overflows and of their limits
    os.environ.update(dict.fromkeys(threads.VARIABLES, "1"))
    threadpool_limits(1)
    cases = nist.load_cases(arguments.nist) if arguments.nist else []
    print(machine(), "" if cases else "The NIST workloads are skipped: they need --nist FOLDER.", sep="\n")
    if not arguments.workloads or "sparse" in arguments.workloads:
        print(f"The sparse catalog: {sparse.METHOD}")
    print("| Workload | Peer | Ours | Theirs | Ratio | Target | Notes |\n|---|---|--:|--:|--:|--:|---|")
    for name in arguments.workloads or ON_NIST | OTHERS:
        for row in OTHERS[name]() if name in OTHERS else ON_NIST[name](cases) if cases else ():
            ratio = row.theirs / row.ours
            target = f"{row.target:g}{'' if ratio >= row.target else ', missed'}" if row.target else ""
            cells = row.workload, row.peer, spell(row.ours), spell(row.theirs), f"{ratio:.3g}", target, row.note
            print(f"| {' | '.join(cells)} |", flush=True)


main()
