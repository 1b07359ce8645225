"""Finds the minima of the catalog `sparse` with Ipopt. Run it with `python -m benchmarks.sparse_references`.

It rewrites problems/sparse/references.csv, and each file's `reference`, which is that of its default size.
"""

import argparse
import csv
import re
from pathlib import Path

import yaml
from nlp_problems.sparse import FOLDER, TABLE

from benchmarks.speed.casadi_model import Scope
from benchmarks.speed.ipopt import CACHE, STRATEGIES, Ipopt

SIZES = (300, 3000, 30000)
TOLERANCE = 1e-11
GAP = 1e-9  # the barrier's whole share of the objective: the number of inequalities times the last barrier parameter
AGREEMENT = 1e-8  # of the two barrier strategies, a hundredth of what the references are used to judge
ZERO = 1e-14  # a sum of even powers that ends below this has the minimum 0


def constant_for(file: Path, size: int) -> int:
    """The `n` that gives about `size` variables: the default times a power of ten, or the nearest for a grid."""
    content = yaml.safe_load(file.read_text(encoding="utf-8"))

    def variables(n: int) -> float:
        scope = Scope()
        for name, entry in (content["constants"] | {"n": n}).items():
            scope.add_constant(name, entry)
        return sum(scope.numbers(entry.get("size", 1))[0] for entry in content["parameters"].values())

    default = content["constants"]["n"]
    is_grid = variables(2 * default) == 4 * variables(default)
    return round(default * (size / variables(default)) ** 0.5) if is_grid else default * size // SIZES[0]


def minimum(ipopt: Ipopt) -> float:
    """Raises ArithmeticError unless both barrier strategies converge, and to the same value."""
    limits = {name: column.full() for name, column in ipopt.limits.items()}
    barriers = sum(
        int(((abs(limits[side + kind]) < float("inf")) & (limits[f"lb{kind}"] < limits[f"ub{kind}"])).sum())
        for side in ("lb", "ub")
        for kind in "xg"
    )
    options = {"tol": TOLERANCE, "bound_relax_factor": 0, "acceptable_tol": 1e-9}
    if barriers:
        rough = ipopt.solve(ipopt.solver(mu_strategy="adaptive")).objective
        options["compl_inf_tol"] = min(TOLERANCE, GAP * abs(rough) / barriers)
    # Without a barrier the strategies are one method.
    answers = [ipopt.solve(ipopt.solver(mu_strategy=name, **options)) for name in STRATEGIES[: 2 if barriers else 1]]
    values = [answer.objective if abs(answer.objective) > ZERO else 0.0 for answer in answers]
    if not any(values) and not limits["lbg"].size:
        return 0.0  # nothing lies lower, although rounding may keep the gradient above the tolerance
    if not all(answer.success for answer in answers) or max(values) - min(values) > AGREEMENT * abs(values[0]):
        raise ArithmeticError("; ".join(f"{answer.status} at {answer.objective!r}" for answer in answers))
    return min(values, key=lambda value: ipopt.sign * value)


def write_reference(file: Path, objective: str) -> None:
    text = re.sub(r"(?m)^reference:.*\n", "", file.read_text(encoding="utf-8"))
    value = '"0"' if objective == "0" else objective  # in quotes it holds at every size
    file.write_text(f"{text}reference: {{objective: {value}}}\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, choices=SIZES, default=SIZES)
    parser.add_argument("--problems", nargs="+", default=sorted(file.stem for file in FOLDER.glob("*.yaml")))
    parser.add_argument("--cache", type=Path, default=CACHE, help="the folder for CasADi's derivatives")
    arguments = parser.parse_args()
    rows = {(row[0], int(row[1])): row for row in list(csv.reader(TABLE.read_text().splitlines()))[1:]}
    failed = False
    for size in arguments.sizes:
        for name in arguments.problems:
            file = FOLDER / f"{name}.yaml"
            n = constant_for(file, size)
            ipopt = Ipopt(file, n, arguments.cache)
            try:
                objective = f"{minimum(ipopt):.10g}"
            except ArithmeticError as error:
                print(f"{name} has no reference at n = {n}: {error}", flush=True)
                failed = True
                continue
            rows[name, n] = [name, str(n), str(ipopt.variables), objective]
            print(*rows[name, n], flush=True)
            if size == SIZES[0]:
                write_reference(file, objective)
            TABLE.write_text(
                "name,n,variables,objective\n" + "".join(",".join(rows[key]) + "\n" for key in sorted(rows))
            )
    raise SystemExit(failed)


if __name__ == "__main__":
    main()
