"""The three trust-region methods. Each is one loop, a model, and a rule for the step and the radius."""

from nlp_framework.core.run cimport Run
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel
from nlp_framework.numerics.newton cimport NewtonModel
from nlp_framework.numerics.secant cimport SecantModel
from nlp_framework.numerics.sparse_gauss_newton cimport SparseGaussNewtonModel
from nlp_framework.numerics.trust_region cimport DOGLEG, MORE, SAS
from nlp_solvers.accelerated cimport AcceleratedRegion

from typing import Literal

import nlp_framework as nlp
from nlp_framework import limits
from nlp_solvers.options import LINEAR, Hescal, NonNegative, Positive, PositiveCount, Singular, require_residuals


cdef class TrustLoop(Method):
    def __init__(self, Run run, TrustRegion region):
        self.model, self.region, self.point = region.model, region, run.point()

    cdef void minimize(self) noexcept nogil:
        if not self.model.begin(self.point):
            return
        self.region.begin(self.point)
        while self.model.advance(self.point) and self.region.step(self.point):
            pass


cdef str choose_storage(Run run, str wanted):
    """Only the dense model takes linear constraints."""
    cdef Py_ssize_t n = run.n, linear = run.domain.linear
    if not linear:
        return wanted or ("sparse" if run.shape().sparse_jacobian else "dense")
    if n > limits.DENSE_PARAMETERS or n * linear > limits.MATRIX_ENTRIES:
        raise nlp.UnsupportedProblem(
            f"With linear constraints 'levmar' stores dense matrices, and {n:,} parameters with {linear:,} such "
            "constraints are past their limits. The solver interior-point takes this problem."
        )
    run.ignore("storage", "with linear constraints the matrices are always dense")
    return "dense"


@nlp.solver("levmar", needs="residuals", handles=LINEAR, storage="sparse")
def levmar(Run run not None, *, instep: Positive = 1.0, hescal: Hescal = 1, accelerate: bool = False,
           storage: Literal["dense", "sparse"] = None,
           lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Levenberg-Marquardt as a trust-region method (Moré 1978)."""
    storage = choose_storage(run, storage)
    run.use_storage(storage)
    region = ActiveSet(run, lcepsilon, lcdeact, lcsingular)
    if storage == "sparse":
        model = SparseGaussNewtonModel(region, hescal, accelerate)
    else:
        model = GaussNewtonModel(region, hescal)
    return TrustLoop(run, (AcceleratedRegion if accelerate else TrustRegion)(model, MORE, instep))


@nlp.solver("trust-region", handles=LINEAR, aliases="trureg")
def trust_region(run, *, instep: Positive = 1.0, hescal: Hescal = 0,
                 lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Newton's method in a trust region (Moré and Sorensen 1983), the hard case included."""
    model = NewtonModel(ActiveSet(run, lcepsilon, lcdeact, lcsingular), hescal)
    return TrustLoop(run, TrustRegion(model, SAS, instep))


@nlp.solver("dogleg", handles=LINEAR, aliases="dbldog")
def dogleg(Run run not None, *, update: Literal["dbfgs", "ddfp"] = "dbfgs",
           hessian: Literal["secant", "gauss-newton"] = "secant",
           instep: Positive = 1.0, hescal: Hescal = None, restart: PositiveCount = None,
           lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """The double dogleg of Dennis and Mei (1979), on a secant or the Gauss-Newton Hessian."""
    region = ActiveSet(run, lcepsilon, lcdeact, lcsingular)
    if hessian == "secant":
        if restart == 1:
            run.ignore("update hescal", "with restart=1 the Hessian starts afresh at every step")
        model = SecantModel(region, hescal or 0, update, restart, scale_first=False)
    else:
        require_residuals(run.is_least_squares(), "dogleg")
        run.ignore("update restart", "with hessian=gauss-newton there is no secant approximation")
        model = GaussNewtonModel(region, 1 if hescal is None else hescal)
    return TrustLoop(run, TrustRegion(model, DOGLEG, instep))
