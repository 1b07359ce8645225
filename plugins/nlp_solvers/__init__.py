"""The built-in solvers. They arrive through the same entry point and hook as anyone else's."""

import nlp_framework as nlp


@nlp.hookimpl
def nlp_solvers() -> list[nlp.Solver]:
    from nlp_solvers import (
        auto,
        conjugate_gradient,
        dls,
        gauss_newton,
        hartley,
        interior_point,
        l_bfgs,
        mdls,
        newton,
        quasi_newton,
        sqp,
        sqp_watchdog,
        trust_loop,
    )

    return [
        auto.auto,
        gauss_newton.gauss_newton,
        hartley.hartley,
        dls.dls,
        mdls.mdls,
        trust_loop.levmar,
        trust_loop.trust_region,
        newton.newton,
        newton.newton_ridge,
        quasi_newton.quasi_newton,
        trust_loop.dogleg,
        conjugate_gradient.conjugate_gradient,
        sqp.sqp,
        sqp_watchdog.sqp_watchdog,
        interior_point.interior_point,
        l_bfgs.l_bfgs,
    ]
