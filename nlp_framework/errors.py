"""The exceptions that the package raises, and the wording that they share."""

from collections.abc import Iterable


class NlpError(Exception):
    """Base of every error that the framework raises for bad input."""


class ProblemError(NlpError, ValueError):
    """A problem, a start or a suite is not valid."""


class DataError(NlpError, ValueError):
    """A data table cannot be read or used."""


class UnsupportedProblem(NlpError):
    """The solver cannot take this kind of problem."""


class PluginError(NlpError):
    """A solver or an option is unknown or invalid, or a plugin misbehaved."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known spelling, or "" if none is near."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(str(word).lower()[:100], list(by_lower)[:5000], n=1, cutoff=0.5)
    return f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""


def missing_extra(extra: str, purpose: str) -> PluginError:
    """The error for an optional dependency that is not installed."""
    return PluginError(f"{purpose} needs the '{extra}' extra: pip install 'nlp-framework[{extra}]'")
