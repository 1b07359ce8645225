"""Other people's solvers and problems, as plugins. Each library is imported only when it is used."""

from typing import Any

import nlp_framework as nlp
from nlp_peers import derivative_free, dfo_ls, ipopt, nlopt_slsqp, scipy_least_squares, scipy_minimize, uno
from nlp_peers.cutest import CutestSource


@nlp.hookimpl
def nlp_solvers() -> list[nlp.Solver]:
    return [
        scipy_least_squares.lm,
        scipy_least_squares.trf,
        scipy_least_squares.dogbox,
        scipy_minimize.bfgs,
        scipy_minimize.l_bfgs_b,
        scipy_minimize.cg,
        scipy_minimize.trust_exact,
        scipy_minimize.trust_constr,
        scipy_minimize.slsqp,
        derivative_free.nelder_mead,
        derivative_free.cobyqa,
        nlopt_slsqp.nlopt_slsqp,
        ipopt.ipopt,
        uno.uno,
        dfo_ls.dfo_ls,
    ]


@nlp.hookimpl
def nlp_problem_sources() -> list[Any]:
    return [CutestSource()]
