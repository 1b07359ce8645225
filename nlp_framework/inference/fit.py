"""`Fit`: the result of a regression."""

from nlp_framework.core.result import Result


class Fit(Result):
    """A `Result` with the statistics of a regression."""
