"""What the harness adds to each run of a large study, and whether its memory grows with the study.

    python benchmarks/harness_overhead.py [--runs 10000] [--jobs 1]

Each size runs in a fresh process, into a store on the disk. Overhead is everything but the solves that are reported:
planning, hashing, the workers, each commit, and one pass that judges every record. Exits with 1 if the overhead
reaches 2 ms of processor time a run, or if the peak memory grows by a tenth from a quarter of the runs to all.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time

SOLVERS = ["gauss-newton", "hartley", "dls", "mdls", "levmar"]


def usage() -> list[resource.struct_rusage]:
    return [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]


def measure(runs: int, jobs: int) -> dict[str, float]:
    from nlp_framework import benchmark

    before, began = usage(), time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        starts = runs // len(SOLVERS) - 1
        study = benchmark("meyer/rosenbrock", SOLVERS, out=out, jobs=jobs, perturbed_starts=starts)
        solving = sum(record["seconds"] for record in study.scan())
    wall, after = time.perf_counter() - began, usage()
    cpu = sum(b.ru_utime + b.ru_stime - a.ru_utime - a.ru_stime for a, b in zip(before, after, strict=True))
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return {
        "runs": len(study),
        "wall ms/run": 1e3 * (wall - solving / jobs) / len(study),
        "CPU ms/run": 1e3 * (cpu - solving) / len(study),
        "command MB": after[0].ru_maxrss / megabyte,
        "worker MB": after[1].ru_maxrss / megabyte,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--once", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.once:
        print(json.dumps(measure(given.runs, given.jobs)))
        return
    command = [sys.executable, __file__, "--once", f"--jobs={given.jobs}"]
    small, large = (
        json.loads(subprocess.check_output([*command, f"--runs={n}"])) for n in (given.runs // 4, given.runs)
    )
    print("".join(f"{name:>14}" for name in small))
    for row in (small, large):
        print("".join(f"{value:>14.{0 if name == 'runs' else 2}f}" for name, value in row.items()))
    flat = all(large[name] < 1.1 * small[name] for name in ("command MB", "worker MB"))
    sys.exit(0 if flat and large["CPU ms/run"] < 2 else 1)


if __name__ == "__main__":
    main()
