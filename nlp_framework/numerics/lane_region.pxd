cimport cython

from nlp_framework.core.rules cimport Rules
from nlp_framework.core.stops cimport Stop
from nlp_framework.linalg.lanes cimport ABREAST
from nlp_framework.numerics.lane_model cimport LaneModel
from nlp_framework.numerics.patience cimport Patience

# What a lane's trial point is. A lane that is WAITING has none, and one that has ENDED or is DECLINED holds no fit.
cdef enum Phase:
    IDLE, ENDED, DECLINED, WAITING, STARTING, STEPPING, EXTRAPOLATING, CORRECTING

ctypedef struct Lane:
    Phase phase
    Stop stop
    int iterations, evaluations
    bint arrived            # at an iterate that is yet to be tested
    double objective, previous, first_objective, noise, decrement, radius, damping
    Patience patience
    # The step within the radius, and whether one has failed since the last iterate.
    double predicted, slope, length
    bint blind, failed
    # The lowest point that corrections of that step have reached, and the radius of the next.
    double corrected, reach
    int corrections
    int known               # iterates running whose Gauss-Newton step was taken whole


@cython.final
cdef class LaneRegion:
    cdef LaneModel model
    cdef Rules rules
    cdef int most_trials
    cdef Lane lanes[ABREAST]
    cdef double moved[ABREAST]

    # The lane's start is in model.trial.
    cdef void begin(self, int k) noexcept nogil
    # With the Gram matrices of the trials in hand: move to those that are accepted, and test the stop rules. An
    # infinite value is that of an undefined point, and NaN declines the fit.
    cdef void advance(self) noexcept nogil
    # Set the next trials.
    cdef void aim(self) noexcept nogil

    cdef void receive(self, int k, double value) noexcept nogil
    cdef void conclude(self, int k, double value) noexcept nogil
    cdef void arrive(self, int k, double value, int known) noexcept nogil
    cdef void test(self, int k) noexcept nogil
    cdef void launch(self, int k, double damping) noexcept nogil
