"""Ipopt on CasADi's native sparse derivatives.

Building them is slow, so they are kept in a folder, which grows to several GB and may be deleted at any time.
"""

import hashlib
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

import casadi as ca
import yaml

from benchmarks.speed import casadi_model

CACHE = Path(os.environ.get("NLP_CASADI_CACHE") or Path(__file__).parents[2] / ".casadi-cache")
DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
LIMITS = ("x0", "lbx", "ubx", "lbg", "ubg")
QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
STRATEGIES = ("monotone", "adaptive")


class Answer(NamedTuple):
    success: bool
    status: str
    objective: float
    iterations: int
    seconds: float  # of processor time
    point: dict[str, ca.DM]  # x, g and the multipliers, as CasADi returns them


def build(content: dict[str, Any], n: int, path: Path) -> None:
    model = casadi_model.translate(content, n=n)
    solver = ca.nlpsol("build", "ipopt", {"x": model.x, "f": model.objective, "g": model.constraints}, QUIET)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}")
    file = ca.FileSerializer(str(unfinished))
    file.pack([solver.oracle(), *map(solver.get_function, DERIVATIVES.values())])
    file.pack([ca.DM(model.limits[name]) for name in LIMITS])
    del file  # closes it
    unfinished.replace(path)


class Ipopt:
    """One problem file at one size."""

    def __init__(self, file: Path, n: int, cache: Path = CACHE) -> None:
        content = yaml.safe_load(file.read_text(encoding="utf-8"))
        mathematics = {
            key: value for key, value in content.items() if key not in ("description", "source", "reference")
        }
        key = repr((mathematics, ca.__version__, casadi_model.VERSION))
        path = cache / f"{file.stem}-{n}-{hashlib.sha256(key.encode()).hexdigest()[:12]}.casadi"
        if not path.exists():
            build(content, n, path)
        stored = ca.FileDeserializer(str(path))
        self.oracle, *derivatives = stored.unpack()
        self.derivatives = dict(zip(DERIVATIVES, derivatives, strict=True))
        self.limits = dict(zip(LIMITS, stored.unpack(), strict=True))
        self.sign = -1 if "maximize" in content else 1
        self.variables = self.limits["x0"].numel()

    def solver(self, **options: Any) -> ca.Function:
        settings = {"print_level": 0, "sb": "yes"} | options
        return ca.nlpsol("ipopt", "ipopt", self.oracle, QUIET | self.derivatives | {"ipopt": settings})

    def solve(self, solver: ca.Function) -> Answer:
        began = time.process_time()
        point = solver(**self.limits)
        seconds = time.process_time() - began
        stats = solver.stats()
        objective = self.sign * float(point["f"])
        return Answer(stats["success"], stats["return_status"], objective, stats["iter_count"], seconds, point)
