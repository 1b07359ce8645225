"""The tables of docs/methods.md: what each method solves, and at what cost. The harness judges every run.

python -m benchmarks.methods meyer mgh hs                        a minute; hs needs the extra peers
python -m benchmarks.methods unconstrained constrained larger    minutes; needs the extras cutest and peers
python -m benchmarks.methods nist FOLDER                         NIST's StRD .dat files
"""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import yaml

import nlp_framework as nlp
from benchmarks.peer_settings import best_solver
from scripts.make_spectra import SPECTRA, analysts_start

STARTS = 60
MEYER = ["gauss-newton", "hartley", "dls", "dls[search=minimum]", "mdls", "levmar", "auto"]
GENERAL = [
    *MEYER[::-1],
    "trust-region",
    "newton",
    "newton-ridge",
    *(f"quasi-newton[update={update}]" for update in ("dbfgs", "ddfp", "bfgs", "dfp")),
    *(f"dogleg[{option}]" for option in ("update=dbfgs", "update=ddfp", "hessian=gauss-newton")),
    *(f"conjugate-gradient[update={update}]" for update in ("pb", "fr", "pr", "cd")),
    *(f"quasi-newton[line_search={search}]" for search in (1, 3, 4, 5, 6, 7, 8)),
    *("l-bfgs", "sqp", "sqp-watchdog", "interior-point"),
    *map(best_solver, ("scipy-lm", "scipy-trf", "scipy-bfgs", "scipy-cg", "scipy-trust-exact")),
]
PEERS = [*map(best_solver, ("ipopt", "uno", "scipy-slsqp"))]
CONSTRAINED = ["auto", "sqp", "sqp-watchdog", "interior-point", *PEERS]
# The peers' settings were chosen on other problems, so Ipopt runs with its defaults too.
SAMPLES = {
    "unconstrained": [
        "auto",
        "trust-region",
        "quasi-newton",
        "conjugate-gradient",
        "l-bfgs",
        "interior-point",
        best_solver("ipopt"),
        "ipopt",
    ],
    "constrained": [*CONSTRAINED, "ipopt"],
    "larger": [*CONSTRAINED, "ipopt"],
}


def table(header: list[str], rows: list[list[Any]]) -> None:
    for row in [header, ["---", *["--:"] * (len(header) - 1)], *rows]:
        print(f"| {' | '.join(map(str, row))} |")
    print()


def meyer() -> None:
    study = nlp.benchmark("meyer", MEYER, jobs=2)
    cells = defaultdict(list)
    for record in study.scan():
        cost = f"{record['iterations']} / {record['evaluations']['function']}"
        cells[record["problem"]].append(cost if record["solved"] else "fails")
    header = ["Problem", "Parameters", *(f"`{solver}`" for solver in MEYER)]
    table(header, [[name.partition("/")[2], info.n, *cells[name]] for name, info in study.problems.items()])
    rows = []
    for number in range(1, len(SPECTRA) + 1):
        study = nlp.benchmark(from_other_starts(number), MEYER, starts=range(2, STARTS + 2), jobs=2)
        ((name, info),) = study.problems.items()
        rows.append([name, info.n, *(entry["solved"] for entry in study.summary())])
    table(header, rows)


def from_other_starts(number: int) -> dict[str, Any]:
    """A spectrum, with further starts that are drawn as its own was."""
    content = nlp.load(f"meyer/spectrum-{number:02}").to_dict()
    random, y = np.random.RandomState(number), content["data"]["y"]
    starts = (analysts_start(SPECTRA[number - 1], y, random) for _ in range(STARTS))
    return content | {"starts": [{k: v[0] if k == "eta" else v.tolist() for k, v in start.items()} for start in starts]}


def outcomes(problems: list[str], solvers: list[str], **settings: Any) -> None:
    """From each problem's first start. No problem is left out, not even one that nobody solves."""
    study = nlp.benchmark(problems, solvers, starts=[1], jobs=2, **settings)
    others = ("another local minimum", "claimed success falsely")
    rows = [
        [f"`{entry['solver']}`", entry["solved"], *(entry["outcomes"].get(outcome, 0) for outcome in others)]
        + [f"{entry[kind]:.1f}" for kind in ("function", "gradient")]
        for entry in study.summary()
    ]
    table(
        ["Solver", f"Solved of {len(study.problems)}", "Other minimum", "False claim", "Functions", "Gradients"], rows
    )
    unsolved = study.problems.keys() - {record["problem"] for record in study.scan() if record["solved"]}
    print(f"The largest has {max(info.n for info in study.problems.values())} parameters.")
    print(f"Solved by none: {', '.join(sorted(unsolved)) or 'no problem'}.\n")


def mgh() -> None:
    outcomes(["mgh"], GENERAL)


def hs() -> None:
    ours = ["auto", "sqp", "sqp[hessian=exact]", "sqp-watchdog[version=1]", "sqp-watchdog"]
    outcomes(["hs"], [*ours, "interior-point", *PEERS, best_solver("nlopt-slsqp")])


def sample(kind: str) -> None:
    names = yaml.safe_load(Path(__file__).with_name("cutest_sample.yaml").read_text())[kind].split()
    outcomes([f"cutest:{name}" for name in names], SAMPLES[kind], max_evaluations=5000)


def nist(folder: str) -> None:
    peers = (best_solver(name, "digits") for name in ("scipy-lm", "scipy-trf"))
    by_solver = defaultdict(list)
    for record in nlp.benchmark([folder], [*MEYER[::-1], *peers], jobs=2).scan():
        by_solver[record["solver"]].append(record)
    rows = []
    for solver, records in by_solver.items():
        counts = [record["evaluations"] for record in records if record["solved"]]
        rows.append(
            [f"`{solver}`", *(sum((record["digits"] or 0) >= digits for record in records) for digits in (4, 6, 8))]
            + [f"{geometric_mean(count[kind] for count in counts):.1f}" for kind in ("function", "gradient")]
        )
    table(["Solver", "4 digits", "6 digits", "8 digits", "Functions", "Jacobians"], rows)


if __name__ == "__main__":
    if sys.argv[1:2] == ["nist"]:
        nist(sys.argv[2])
    else:
        for name in sys.argv[1:] or sys.exit(__doc__):
            sample(name) if name in SAMPLES else {"meyer": meyer, "mgh": mgh, "hs": hs}[name]()
