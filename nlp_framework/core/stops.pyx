"""The name of each way in which a run can end, and what to tell the user about it."""

_RULE = "Tighten or drop the rule '{stop}', which ended the run too early."
_STUCK = "Try another start or the solver 'auto'; if you supply derivatives, run nlp.check_derivatives."

# stop -> (name, what to try if the point is not a solution)
STOPS = {
    RUNNING: ("returned", "The solver returned without iterating until run.iterate(x) was False or calling finish."),
    ABSCONV: ("absconv", _RULE),
    ABSFCONV: ("absfconv", _RULE),
    ABSGCONV: ("absgconv", _RULE),
    ABSXCONV: ("absxconv", _RULE),
    FCONV: ("fconv", _RULE),
    GCONV: ("gconv", _RULE),
    XCONV: ("xconv", _RULE),
    FCONV2: ("fconv2", _RULE),
    GCONV2: ("gconv2", _RULE),
    VERTEX: ("vertex", _STUCK),
    PRECISION: ("precision", _STUCK),
    OPTIMAL: ("optimal", "Lower optimality_tolerance, or try the solver 'auto'."),
    FINISHED: ("finished", "The solver claimed convergence. Tighten its tolerances, or try the solver 'auto'."),
    ACCURACY_NOT_ACHIEVED: (
        "accuracy_not_achieved",
        "The merit function cannot be lowered further. Raise optimality_tolerance, or set function_precision to the "
        "precision that the functions really have.",
    ),
    NO_PROGRESS: ("no_progress", "No step lowers the objective. " + _STUCK),
    CANNOT_IMPROVE: (
        "cannot_improve",
        "The line search found no sufficient decrease. Raise step_limit if the parameters differ in scale, or try "
        "another start; if you supply derivatives, run nlp.check_derivatives.",
    ),
    GAVE_UP: ("gave_up", "The solver gave up. " + _STUCK),
    MAX_ITERATIONS: (
        "max_iterations",
        "Raise max_iterations, or carry on from this point, if the history shows progress; if not, check the "
        "derivatives or try the solver 'auto'.",
    ),
    MINOR_LIMIT: ("minor_iterations", "A quadratic subproblem was not solved. Raise minor_iterations."),
    MAX_EVALUATIONS: ("max_evaluations", "Raise max_evaluations, or carry on from this point."),
    MAX_SECONDS: ("max_seconds", "Raise max_seconds, or carry on from this point."),
    INFEASIBLE_LINEAR: (
        "infeasible_linear",
        "No point meets the bounds and linear constraints. Look for constraints that contradict each other, and check "
        "that the feasibility tolerance is no finer than the data.",
    ),
    INFEASIBLE_NONLINEAR: (
        "infeasible_nonlinear",
        "No point was found that meets the nonlinear constraints, and no small step lessens their violation. Check "
        "the constraints; if you are sure that they can be met, try another start.",
    ),
    UNBOUNDED: ("unbounded", "The objective improves without limit. Check its sign, or add the missing bounds."),
    UNDEFINED_START: ("undefined_start", "The problem cannot be evaluated at the start. Choose another."),
    UNDEFINED: (
        "undefined",
        "The solver reached a point where the functions or their derivatives are not finite. Add bounds that keep it "
        "where they are defined, or try the solver 'auto'.",
    ),
    OVERFLOW: (
        "overflow",
        "The subproblem overflowed. Remove constraints that nearly depend on others, raise the feasibility "
        "tolerances, or rescale the problem.",
    ),
    CALLBACK: ("callback", "The callback stopped the run. Carry on from this point to finish it."),
    EXCEPTION: ("exception", "An exception ended the run."),
}
