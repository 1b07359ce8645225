from nlp_framework.core.point cimport Point
from nlp_framework.numerics.model cimport Model

cpdef enum RadiusRule:
    MORE, SAS, DOGLEG


cdef class TrustRegion:
    """Finds an acceptable step within a radius, and adjusts the radius."""
    cdef Model model
    cdef Point trial
    cdef RadiusRule rule
    cdef double instep, radius, multiplier, ratio, slope
    cdef bint cut               # a constraint shortened the step
    cdef int lambda_column, rho_column, radius_column, singular_column, indefinite_column, slope_column

    cdef void begin(self, Point point) noexcept nogil
    # Move `point`, and the model with it. False if no step helps.
    cdef bint step(self, Point point) noexcept nogil
    # For subclasses: a chance to move `trial`, which has fallen short of what was predicted, to a lower point.
    cdef void improve(self, Point point, double predicted) noexcept nogil
    cdef void adjust(self, double fall, double length) noexcept nogil

# Set trial.x from model.step, kept feasible. Returns the fall that the model predicts; *slope is g's and *share the
# part of the step that was taken.
cdef double feasible_trial(Model model, Point point, Point trial, double* slope, double* share) noexcept nogil
