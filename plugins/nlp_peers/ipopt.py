"""Ipopt, through the copy that CasADi ships."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np

import nlp_framework as nlp
from nlp_framework.errors import missing_extra
from nlp_peers.bridge import EVERYTHING, Bridge, Interior, PositiveTolerance
from nlp_peers.entries import hessian_entries, jacobian_entries
from nlp_peers.guard import Guard

CLAIMS = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")


@cache
def _callback_class() -> Any:
    import casadi

    class Callback(casadi.Callback):
        """A Python function of flat arrays, as a CasADi function with one output. Once any has raised, all give NaN."""

        def __init__(self, guard: Guard, function: Callable[..., Any], sizes: Sequence[int], pattern: Any) -> None:
            casadi.Callback.__init__(self)
            self.guard, self.function, self.sizes, self.pattern = guard, function, sizes, pattern
            self.after_error = np.nan
            self.construct("run", {})

        def get_n_in(self) -> int:
            return len(self.sizes)

        def get_sparsity_in(self, index: int) -> Any:
            return casadi.Sparsity.dense(self.sizes[index], 1) if self.sizes[index] else casadi.Sparsity(0, 0)

        def get_sparsity_out(self, index: int) -> Any:
            return self.pattern

        def has_eval_buffer(self) -> bool:
            return True

        def eval_buffer(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
            value = self.guard.call(self.function, *(np.frombuffer(buffer or b"") for buffer in inputs))
            if outputs[0]:
                np.frombuffer(outputs[0])[:] = self.after_error if value is None else value
            return 0

    return Callback


def _functions(bridge: Bridge, guard: Guard, exact: bool, kept: list[Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The problem, and the options that give its derivatives. CasADi does not keep the callbacks alive: `kept` does."""
    from casadi import MX, Function, Sparsity

    n, m = len(bridge.start), len(bridge.constraint_lower)
    x, p, weight, multipliers = MX.sym("x", n), MX.sym("p", 0), MX.sym("weight"), MX.sym("multipliers", m)

    def call(function: Callable[..., Any], pattern: Any, *arguments: Any) -> Any:
        if not pattern.nnz():
            return MX(pattern)
        kept.append(_callback_class()(guard, function, [argument.numel() for argument in arguments], pattern))
        return kept[-1](*arguments)

    def by_columns(height: int, rows: np.ndarray, columns: np.ndarray) -> Any:
        return Sparsity(height, n, np.searchsorted(columns, np.arange(n + 1)).tolist(), rows.tolist())

    def record(at: np.ndarray, *_: np.ndarray) -> float:
        bridge.record(at)
        return 0

    # CasADi stores matrices by columns. Ipopt ignores the values that come with the derivatives, so they are left out.
    problem = {
        "x": x,
        "f": call(bridge.objective, Sparsity.dense(1), x),
        "g": call(bridge.constraints, Sparsity.dense(m), x),
    }
    slopes = jacobian_entries(bridge, by_columns=True)
    jacobian = call(lambda at: slopes.of(bridge.constraint_jacobian(at)), by_columns(m, slopes.rows, slopes.columns), x)
    options = {
        "grad_f": Function("grad_f", [x, p], [MX(0), call(bridge.gradient, Sparsity.dense(n), x)]),
        "jac_g": Function("jac_g", [x, p], [MX.zeros(m), jacobian]),
    }
    if exact:
        lower = hessian_entries(bridge, "hessian=limited-memory")
        upper = by_columns(n, lower.columns, lower.rows)
        hessian = call(lambda at, w, y: lower.of(bridge.hessian(at, y, w[0])), upper, x, weight, multipliers)
        options["hess_lag"] = Function("hess_lag", [x, p, weight, multipliers], [hessian])
    # It is given x, f, g, lam_x, lam_g and lam_p, and stops Ipopt by returning anything but 0.
    callback = options["iteration_callback"] = _callback_class()(guard, record, [n, 1, m, n, m, 0], Sparsity.dense(1))
    callback.after_error = 1
    return problem, options


@nlp.solver("ipopt", handles=EVERYTHING, storage="sparse")
def ipopt(
    run: nlp.Run,
    *,
    hessian: Literal["exact", "limited-memory"] = "exact",
    tol: PositiveTolerance = 1e-10,
    constr_viol_tol: PositiveTolerance = 1e-10,
    acceptable_iter: Annotated[int, nlp.Range(0, 10**9)] = 15,
    mu_strategy: Literal["monotone", "adaptive"] | None = None,
    keep_feasible: bool = True,
) -> None:
    """Ipopt's interior-point method with a filter line search, through CasADi. Needs the extra 'peers'."""
    try:
        import casadi
    except ImportError:
        raise missing_extra("peers", "The solver 'ipopt'") from None

    bridge, guard = Interior(run, keep_feasible), Guard()
    settings = {
        "hessian_approximation": hessian,
        "tol": tol,
        "constr_viol_tol": constr_viol_tol,
        "acceptable_constr_viol_tol": constr_viol_tol,
        "acceptable_iter": acceptable_iter,
        "max_iter": bridge.limit,
        "bound_relax_factor": 0.0,  # by default it solves a problem whose bounds are wider by 1e-8
        "option_file_name": "",  # an ipopt.opt in the working directory would override all these
        "print_level": 0,
        "sb": "yes",
    } | ({"mu_strategy": mu_strategy} if mu_strategy else {})
    quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False, "inputs_check": False}
    no_sensitivities = {"calc_lam_p": False, "no_nlp_grad": True}
    kept: list[Any] = []
    with guard:
        problem, options = _functions(bridge, guard, hessian == "exact", kept)
        solver = casadi.nlpsol("ipopt", "ipopt", problem, options | quiet | no_sensitivities | {"ipopt": settings})
        found = solver(
            x0=bridge.given_start,
            lbx=bridge.lower,
            ubx=bridge.upper,
            lbg=bridge.constraint_lower,
            ubg=bridge.constraint_upper,
        )
    if solver.stats()["return_status"] in CLAIMS:
        bridge.finish(found["x"].full().ravel(), converged=True)
    else:
        bridge.give_up()
