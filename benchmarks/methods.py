"""The tables of docs/methods.md: what each method solves, and at what cost.

python benchmarks/methods.py meyer mgh hs                        seconds
python benchmarks/methods.py unconstrained constrained larger    minutes; needs the extras cutest and peers
python benchmarks/methods.py nist FOLDER                         NIST's StRD .dat files
"""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import yaml

import nlp_framework as nlp

Records = list[dict[str, Any]]

MEYER = ["gauss-newton", "hartley", "dls", "mdls", "levmar", "auto"]
GENERAL = [
    *MEYER[::-1],
    "trust-region",
    "newton",
    "newton-ridge",
    *(f"quasi-newton[update={update}]" for update in ("dbfgs", "ddfp", "bfgs", "dfp")),
    *(f"dogleg[{option}]" for option in ("update=dbfgs", "update=ddfp", "hessian=gauss-newton")),
    *(f"conjugate-gradient[update={update}]" for update in ("pb", "fr", "pr", "cd")),
    *(f"quasi-newton[line_search={search}]" for search in (1, 3, 4, 5, 6, 7, 8)),
    *("sqp", "sqp-watchdog", "scipy-bfgs", "scipy-cg", "scipy-trust-exact"),
]
CONSTRAINED = ["auto", "sqp", "sqp-watchdog", "ipopt", "scipy-slsqp"]
SAMPLES = {
    "unconstrained": ["auto", "trust-region", "quasi-newton", "conjugate-gradient", "ipopt"],
    "constrained": CONSTRAINED,
    "larger": CONSTRAINED,
}


def table(header: list[str], rows: list[list[Any]]) -> None:
    for row in [header, ["---", *["--:"] * (len(header) - 1)], *rows]:
        print(f"| {' | '.join(map(str, row))} |")
    print()


def first_starts(problems: list[str], solvers: list[str], **settings: Any) -> dict[str, Records]:
    by_solver = defaultdict(list)
    for record in nlp.benchmark(problems, solvers, starts=[1], jobs=2, **settings).scan():
        by_solver[record["solver"]].append(record)
    return by_solver


def cost(records: Records, kind: str) -> str:
    return f"{geometric_mean(max(record['evaluations'][kind], 1) for record in records):.1f}"


def meyer() -> None:
    rows = []
    for name in (name for name in nlp.problems() if name.startswith("meyer/")):
        problem = nlp.load(name)
        rows.append([name.partition("/")[2], problem.n])
        for result in (nlp.solve(problem, solver) for solver in MEYER):
            solved = result.success and result.objective <= problem.reference.objective * (1 + 1e-6) + 1e-20
            rows[-1].append(f"{result.iterations} / {result.evaluations.function}" if solved else "fails")
    table(["Problem", "Parameters", *(f"`{solver}`" for solver in MEYER)], rows)


def mgh() -> None:
    rows = []
    for solver, records in first_starts(["mgh"], GENERAL).items():
        reached = []
        for record in records:
            reference = nlp.load(record["problem"]).reference
            value = record["objective"]
            if value is not None and any(
                abs(value - known) <= 1e-6 * max(known, 1e-4)
                for known in (reference.objective, *reference.local_minima)
            ):
                reached.append(record)
        rows.append([f"`{solver}`", len(reached), *(cost(reached, kind) for kind in ("function", "gradient"))])
    table(["Solver", "Solved of 35", "Functions", "Gradients"], rows)


def against_the_best(by_solver: dict[str, Records], best: dict[str, float]) -> None:
    rows = []
    for solver, records in by_solver.items():
        records = [record for record in records if abs(best[record["problem"]]) < 1e15]
        solved = [record for record in records if is_within(record, best[record["problem"]])]
        other = sum(record["success"] and record not in solved for record in records)
        rows.append([f"`{solver}`", len(solved), other, *(cost(solved, kind) for kind in ("function", "gradient"))])
    table(["Solver", f"Solved of {len(records)}", "Other minimum", "Functions", "Gradients"], rows)


def is_within(record: dict[str, Any], best: float) -> bool:
    value, violation = record["objective"], record["violation"]
    return (
        value is not None and violation is not None and violation <= 1e-6 and value <= best + 1e-6 * max(1, abs(best))
    )


def hs() -> None:
    solvers = [*CONSTRAINED[:2], "sqp[hessian=exact]", "sqp-watchdog[version=1]", *CONSTRAINED[2:], "nlopt-slsqp"]
    best = {name: nlp.load(name).reference.objective for name in nlp.problems() if name.startswith("hs/")}
    against_the_best(first_starts(["hs"], solvers), best)


def sample(kind: str) -> None:
    names = yaml.safe_load(Path(__file__).with_name("cutest_sample.yaml").read_text())[kind].split()
    by_solver = first_starts([f"cutest:{name}" for name in names], SAMPLES[kind], max_evaluations=5000)
    best: dict[str, float] = defaultdict(lambda: float("inf"))
    for record in (record for records in by_solver.values() for record in records):
        if is_within(record, best[record["problem"]]):
            best[record["problem"]] = min(best[record["problem"]], record["objective"])
    against_the_best(by_solver, best)


def nist(folder: str) -> None:
    by_solver = defaultdict(list)
    for record in nlp.benchmark([folder], [*MEYER[::-1], "scipy-lm", "scipy-trf"]).scan():
        by_solver[record["solver"]].append(record)
    rows = [
        [f"`{solver}`", *(sum((record["digits"] or 0) >= digits for record in records) for digits in (4, 6, 8))]
        + [cost([record for record in records if record["solved"]], kind) for kind in ("function", "gradient")]
        for solver, records in by_solver.items()
    ]
    table(["Solver", "4 digits", "6 digits", "8 digits", "Functions", "Jacobians"], rows)


if __name__ == "__main__":
    if sys.argv[1:2] == ["nist"]:
        nist(sys.argv[2])
    else:
        for name in sys.argv[1:] or sys.exit(__doc__):
            sample(name) if name in SAMPLES else {"meyer": meyer, "mgh": mgh, "hs": hs}[name]()
