"""Accelerated Levenberg-Marquardt for several fits abreast, each at its own pace.

Every round evaluates one trial in each lane, so the loops of TrustRegion and AcceleratedRegion are here a phase that
each lane remembers. The rules are theirs, and so are the iterates but for rounding. A lane declines a fit as soon as it
needs anything else of them.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, sqrt

from nlp_framework.core.rules cimport Progress
from nlp_framework.core.stops cimport NO_PROGRESS
from nlp_framework.linalg.gram cimport LARGEST_NORM, LEAST_NORM, STEERING_SHARE
from nlp_framework.numerics.acceleration cimport (
    CORRECT_SHARE, CORRECTIONS, DEPTH, FIRST_CORRECTED, converges_linearly, is_beyond_correction, is_worth_trying,
    keeps_extrapolation,
)
from nlp_framework.numerics.acceptance cimport (
    ACCEPTABLE_RATIO, GOOD_RATIO, POOR_RATIO, achieves, is_blind, is_lost_in_noise, is_measurable, noise_of_squares,
    reduction_ratio,
)
from nlp_framework.numerics.patience cimport is_exhausted, renew
from nlp_framework.numerics.radius cimport EXPANSION, MOST_SLACK, shrunk_radius

cdef enum:
    # Along a longer path rounding grows, until the fit may end elsewhere than it would alone.
    MOST_TRIALS = 100
    LIMIT_MARGIN = 2    # a fit that stays so many times short of a limit would not have reached it alone either

# Rounding decides too once a column has shrunk to this share of its largest norm: its steps cancelled as many digits.
cdef double LEAST_LEFT = 1e-6


@cython.final
cdef class LaneRegion:
    def __cinit__(self, LaneModel model not None, Rules rules not None):
        self.model, self.rules = model, rules
        self.most_trials = min(MOST_TRIALS, min(rules.max_iterations, rules.max_evaluations) // LIMIT_MARGIN)

    cdef void begin(self, int k) noexcept nogil:
        cdef Lane* lane = &self.lanes[k]
        self.model.begin(k)
        lane.phase, lane.iterations, lane.evaluations, lane.objective, lane.damping = STARTING, -1, 0, NAN, 0
        renew(&lane.patience)

    cdef void advance(self) noexcept nogil:
        cdef int k
        cdef const double* values = self.model.trial + (self.model.size - 1) * ABREAST
        cdef double settled[ABREAST]
        for k in range(ABREAST):
            self.moved[k] = False
            if self.lanes[k].phase > WAITING:
                self.receive(k, values[k])
            settled[k] = self.lanes[k].phase == WAITING
        self.model.linearise(self.moved, settled)
        for k in range(ABREAST):
            if self.lanes[k].phase >= WAITING:
                self.test(k)

    cdef inline void receive(self, int k, double value) noexcept nogil:
        cdef Lane* lane = &self.lanes[k]
        lane.evaluations += 1
        if value != value or lane.evaluations > self.most_trials:
            lane.phase = DECLINED
        elif lane.phase == STARTING:
            lane.first_objective, self.moved[k] = value, True
            self.arrive(k, value, 0)
        elif lane.phase == EXTRAPOLATING:
            lane.phase = WAITING
            if keeps_extrapolation(lane.objective - value, lane.decrement, lane.noise):
                self.moved[k] = True
                self.arrive(k, value, min(lane.known + 1, DEPTH))
        elif lane.phase == STEPPING:
            self.moved[k] = True
            if (lane.damping == 0 or lane.blind or lane.iterations < FIRST_CORRECTED or value == INFINITY
                    or achieves(lane.objective - value, lane.predicted, GOOD_RATIO)):
                self.conclude(k, value)
                return
            self.model.save(k)
            lane.phase, lane.corrected, lane.corrections, lane.reach = CORRECTING, value, 0, CORRECT_SHARE * lane.length
        elif value < lane.corrected:
            self.moved[k], lane.corrected = True, value
            lane.corrections, lane.reach = lane.corrections + 1, CORRECT_SHARE * lane.reach
            if lane.corrections == CORRECTIONS or achieves(lane.objective - value, lane.predicted, GOOD_RATIO):
                self.conclude(k, value)
        else:
            self.conclude(k, lane.corrected)

    cdef inline void conclude(self, int k, double value) noexcept nogil:
        """Accept or refuse a step within the radius, corrected or not, which has ended at this value."""
        cdef Lane* lane = &self.lanes[k]
        cdef double decrease = lane.objective - value
        cdef double ratio = reduction_ratio(decrease, lane.predicted, lane.noise, lane.blind, lane.failed)
        if not ratio > POOR_RATIO:
            lane.radius = shrunk_radius(min(lane.radius, MOST_SLACK * lane.length), lane.length, decrease, lane.slope,
                                        ratio)
        elif ratio >= GOOD_RATIO or lane.damping == 0:
            lane.radius = EXPANSION * lane.length
        if ratio >= ACCEPTABLE_RATIO:
            self.arrive(k, value, lane.damping == 0)
            return
        if lane.phase == CORRECTING:
            self.model.restore(k)
        lane.phase, lane.failed, self.moved[k] = DECLINED if lane.blind else WAITING, True, False

    cdef inline void arrive(self, int k, double value, int known) noexcept nogil:
        cdef Lane* lane = &self.lanes[k]
        lane.previous, lane.objective, lane.known = lane.objective, value, known
        lane.phase, lane.arrived, lane.failed, lane.iterations = WAITING, True, False, lane.iterations + 1

    cdef inline void test(self, int k) noexcept nogil:
        cdef Lane* lane = &self.lanes[k]
        cdef Progress now
        if not (self.model.whole.independence[k] > STEERING_SHARE and self.model.survey.least[k] > LEAST_NORM
                and self.model.survey.largest[k] < LARGEST_NORM and self.model.whole.length[k] < INFINITY
                and self.model.survey.left[k] > LEAST_LEFT and lane.objective < INFINITY):
            lane.phase = DECLINED
        elif lane.phase == WAITING and lane.arrived:
            lane.noise = noise_of_squares(lane.objective, self.model.survey.terms[k])
            if not lane.iterations:
                lane.radius = self.model.survey.size[k] or sqrt(lane.objective)
            now.objective, now.previous, now.settled = lane.objective, lane.previous, True
            now.fall = fabs(lane.first_objective - lane.objective)
            now.decrement, now.relative_step = self.model.whole.decrease[k], self.model.whole.relative[k]
            lane.stop = self.rules.test(&now)
            if not lane.stop and is_exhausted(&lane.patience, now.decrement,
                                              is_lost_in_noise(now.decrement, lane.noise), 1):
                lane.stop = NO_PROGRESS
            if lane.stop:
                lane.phase = ENDED

    cdef void aim(self) noexcept nogil:
        cdef double arrived[ABREAST]
        cdef double mixing[ABREAST]
        cdef double radius[ABREAST]
        cdef double damping[ABREAST]
        cdef int known[ABREAST]
        cdef int k, any_known = 0
        cdef Lane* lane
        for k in range(ABREAST):
            lane, known[k] = &self.lanes[k], 0
            arrived[k] = lane.phase == WAITING and lane.arrived
            if arrived[k]:
                if converges_linearly(self.model.whole.decrease[k], lane.decrement, lane.objective):
                    known[k], any_known = lane.known, any_known | lane.known
                lane.decrement, lane.arrived = self.model.whole.decrease[k], False
        self.model.remember(arrived)
        if any_known:
            self.model.extrapolate(known)
        for k in range(ABREAST):
            lane = &self.lanes[k]
            mixing[k] = known[k] and is_worth_trying(self.model.mixed_square[k], self.model.mixed_slope[k],
                                                     lane.decrement)
            if mixing[k]:
                lane.phase = EXTRAPOLATING
            radius[k] = lane.radius if lane.phase == WAITING else lane.reach if lane.phase == CORRECTING else 0
            damping[k] = lane.damping
        self.model.damp(radius, damping)
        self.model.place(mixing)
        for k in range(ABREAST):
            if self.lanes[k].phase == WAITING or self.lanes[k].phase == CORRECTING:
                self.launch(k, damping[k])

    cdef inline void launch(self, int k, double damping) noexcept nogil:
        cdef Lane* lane = &self.lanes[k]
        cdef double length = self.model.damped.length[k]
        cdef double predicted = self.model.damped.decrease[k] + damping * length * length
        if lane.phase == CORRECTING:
            if is_beyond_correction(lane.corrected - predicted, lane.objective, lane.predicted):
                self.conclude(k, lane.corrected)    # and the lane sits out a round
            return
        lane.damping, lane.length, lane.predicted = damping, length, predicted
        lane.slope = -2 * self.model.damped.decrease[k]
        lane.blind = is_blind(predicted, lane.decrement, lane.noise, False)
        lane.phase = STEPPING if lane.blind or is_measurable(predicted, lane.noise) else DECLINED
