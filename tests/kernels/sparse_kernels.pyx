"""Python's way to the compiled methods of a Pattern, and to a Watch with a deadline."""

from nlp_framework.linalg.memory cimport array_data
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch, now

import numpy as np


def rewind(Watch watch, double seconds):
    watch.rewind(now(), seconds)
    return watch


def find(Pattern pattern, int i, int j):
    return pattern.find(i, j)


def multiply(Pattern pattern, entries, x, bint symmetric=False):
    out = np.full(pattern.rows, np.nan)
    if symmetric:
        pattern.multiply_symmetric(array_data(entries), array_data(x), array_data(out))
    else:
        pattern.multiply(array_data(entries), array_data(x), array_data(out))
    return out


def add_transposed(Pattern pattern, entries, y, out):
    pattern.add_transposed(array_data(entries), array_data(y), array_data(out))
    return out


def scatter(Pattern pattern, entries):
    dense = np.full((pattern.rows, pattern.columns), np.nan)
    pattern.scatter(array_data(entries), array_data(dense))
    return dense


def gather(Pattern pattern, dense):
    entries = np.full(pattern.size, np.nan)
    pattern.gather(array_data(dense), array_data(entries))
    return entries
