"""Which of the options that were given could have no effect, and the warnings that say so.

A solver declares that of its own options, with `Run.ignore`. The options of every solver depend on what it tells the
run, so for those the run keeps a record, which serves for any plugin and for whatever methods `auto` has tried.
"""

from nlp_framework.core.rules cimport (
    GAVE_CURVATURE, GAVE_DECREMENT, GAVE_GRADIENT, GAVE_ITERATES, HEEDED_LIMIT, HEEDED_RULES, TOOK_SEED,
)

from typing import NamedTuple

_REASONS = {
    GAVE_ITERATES: "the solver records no iterates",
    HEEDED_LIMIT: "the solver records no iterates, and does not ask for the limit",
    HEEDED_RULES: "the solver stops by rules of its own",
    GAVE_GRADIENT: "the solver gives the stop rules no projected gradient",
    GAVE_DECREMENT: "the solver gives the stop rules no estimate of the decrease that is left",
    GAVE_CURVATURE: "it needs the Hessian's diagonal, which only the least-squares, trust-region and Newton methods "
                    "give, and none of them ran",
    TOOK_SEED: "the solver draws no random numbers from it",
}

# What each option needs, the most basic first.
_NEEDS = {
    "max_iterations": (HEEDED_LIMIT,),
    "callback": (GAVE_ITERATES,),
    "seed": (TOOK_SEED,),
    **dict.fromkeys(
        ("min_iterations", "precision", "absconv", "absfconv", "absxconv", "fconv", "xconv"), (HEEDED_RULES,)),
    "absgconv": (HEEDED_RULES, GAVE_GRADIENT),
    "fconv2": (HEEDED_RULES, GAVE_DECREMENT),
    "gconv": (HEEDED_RULES, GAVE_DECREMENT),
    "gconv2": (HEEDED_RULES, GAVE_CURVATURE),
}
_FLOORS = {"fsize": ("fconv", "gconv"), "xsize": ("xconv",)}


class Usage(NamedTuple):
    """Of one solve, or of many with the same options. `seen` and `missed` are sets of the flags in rules.pxd.

    `given` names the common options, and `ignored` pairs an option with the solver's reason. A run that was too short
    to tell has a flag in neither set.
    """
    given: frozenset
    ignored: tuple
    seen: int
    missed: int


def idle_options(usages):
    """A sentence for each option that had no effect in any of these solves."""
    cdef int seen = 0, missed = 0
    given, reasons = set(), {}
    for usage in usages:
        seen, missed = seen | usage.seen, missed | usage.missed
        given |= usage.given
        reasons.update(usage.ignored)
    for name in given & _NEEDS.keys():
        for need in _NEEDS[name]:
            if need & missed & ~seen:
                reasons.setdefault(name, _REASONS[need])
    for name in given & _FLOORS.keys():
        rules = given.intersection(_FLOORS[name])
        if not rules:
            reasons[name] = f"it serves only {' and '.join(_FLOORS[name])}, which you did not set"
        elif rules <= reasons.keys():
            reasons[name] = reasons[min(rules)]
    return [f"The option '{name}' has no effect: {reasons[name]}." for name in sorted(reasons)]
