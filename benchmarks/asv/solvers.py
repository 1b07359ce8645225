"""Time, memory and counts of every built-in solver."""

from nlp_framework.tracking import track

LEAST_SQUARES = ["gauss-newton", "hartley", "dls", "mdls", "levmar"]
GENERAL = ["trust-region", "newton", "newton-ridge", "quasi-newton", "dogleg", "conjugate-gradient"]
CONSTRAINED = ["sqp", "sqp-watchdog"]

globals().update(track(["auto", *LEAST_SQUARES, *GENERAL], problems=["mgh"]))
# The spectra have many rows, so their time goes on the tape and the QR.
globals().update(track(["levmar"], problems=["meyer"]))
# A method that takes no nonlinear constraints meets the part of this catalog that tests its active set.
globals().update(track(["auto", *CONSTRAINED, "trust-region", "conjugate-gradient"], problems=["hs"]))
# Large enough for anything that grows as n^2 to show in the peak memory.
globals().update(track(["conjugate-gradient"], ["mgh/extended-rosenbrock"], name="large", constants={"n": 4000}))
# Each meets the part of this catalog that it can take: `levmar` and `l-bfgs` take no constraints but bounds.
globals().update(track(["auto", "interior-point", "levmar", "l-bfgs"], problems=["sparse"]))
