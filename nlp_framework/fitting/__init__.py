"""Fitting a formula to data: `fit` for one data set, and `fit_many` for many."""

from nlp_framework.fitting.many import Fits, fit_many
from nlp_framework.fitting.single import fit

__all__ = ["Fits", "fit", "fit_many"]
