"""The table from findings to status.

The verdict is a function of the problem, the start, the point, the solver's reason for stopping, and the best feasible
point seen. It knows nothing of the path.
"""

from libc.math cimport INFINITY, NAN, isfinite

from nlp_framework.core.evaluator cimport FACTOR
from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport copy, equal
from nlp_framework.linalg.watch cimport now
from nlp_framework.verdict.feasibility cimport DENSE
from nlp_framework.verdict.infeasible cimport FEASIBLE_POINT_FOUND, NO_LOWER_VIOLATION, Prospect
from nlp_framework.verdict.multipliers cimport TO_ITS_ALLOWANCE
from nlp_framework.verdict.optimality cimport Finding
from nlp_framework.verdict.thresholds cimport CONVERGED_BELOW, MOST_DENSE

# A slight decrease on flat ground is the rim of a slope if a few steps from there gain this many tolerances.
cdef double STEEPENS = 100
# At this optimality a ten-thousandth of the objective is left to gain, far less than a decade of any witness gains.
cdef double NEARLY_LEVEL = 1e-2
# Seconds by which the check may pass the time limit. A check that is cut short shows nothing.
cdef double GRACE = 0.3


cdef class Judge(Referee):
    def __cinit__(self, Domain domain not None, Evaluator source not None, Algebra algebra=DENSE):
        cdef Arena arena = Arena()
        cdef int n = domain.n, total = domain.total
        self.arena, self.domain, self.source, self.algebra = arena, domain, source, algebra
        self.point = Point(n, domain.nonlinear, arena, domain.pattern.size)
        self.lead = Point(n, domain.nonlinear, arena)
        self.values, self.multipliers, self.active = arena.reals(total), arena.reals(total), arena.integers(total)
        if source.residual_count:
            self.full_rank = FullRankFit(domain)

    cdef bint equip(self, bint fully) noexcept with gil:
        try:
            self.evaluator = self.evaluator or self.source.make_twin()
            self.evaluator.lower, self.evaluator.upper = self.domain.low, self.domain.high
            if fully:
                self.evidence = Evidence(self.domain, self.evaluator, self.algebra)
        except BaseException as error:
            self.source.watch.keep_error(error)
            return False
        return True

    cdef Verdict decide(self, Point claimed, Stop stop, const double* start, double first_objective,
                        Incumbent best) noexcept nogil:
        cdef int i
        cdef double deadline = self.source.watch.deadline
        # A run that was told to stop spending is not examined at a further cost of Python calls or of time.
        cdef bint sparing = stop >= CALLBACK or stop == MAX_SECONDS or (
            stop == MAX_EVALUATIONS and self.source.calls_python)
        self.stop, self.reason, self.worst, self.point.f = stop, NO_REASON, -1, claimed.f
        copy(claimed.n, claimed.x, self.point.x)
        copy(claimed.nonlinear, claimed.c, self.point.c)
        self.passes = self.flat = self.in_doubt = self.at_kink = self.has_lead = self.witnessed = self.defined = False
        self.optimality = self.noise = self.violation = NAN
        self.tolerance = 0
        for i in range(self.domain.total):
            self.multipliers[i], self.active[i] = 0, False
        self.source.watch.deadline, self.source.watch.expired = max(deadline, now() + GRACE) if (
            deadline < INFINITY) else deadline, False
        if stop == EXCEPTION or stop == UNDEFINED_START or not sparing and self.is_plain_fit(start, first_objective):
            pass
        elif self.evidence is not None or self.equip(True):
            self.examine(start, first_objective, sparing)
            if self.worst < 0 <= self.evidence.site.strained and self.evidence.has_witnesses() and (
                    self.evidence.polyhedron.is_empty()):
                # So far out, rounding hides any contradiction between the rows.
                self.witnessed, self.stop, self.passes = True, INFEASIBLE_LINEAR, False
                self.worst = self.evidence.site.strained
            elif not sparing and (not self.passes or self.in_doubt) and self.evidence.has_witnesses():
                self.seek_witness(best)
            if self.passes and self.in_doubt:
                self.rule_out_plateau(best)
        if self.source.watch.expired and stop < CALLBACK:
            self.stop, self.passes, self.witnessed, self.has_lead = MAX_SECONDS, False, False, False
            self.reason, self.optimality = NO_REASON, NAN
        self.settle_counts()
        self.source.watch.deadline = deadline
        self.verdict = self.pronounce()
        return self.verdict

    cdef Verdict pronounce(self) noexcept nogil:
        cdef Stop stop = self.stop
        cdef bint precise = self.reason != NOISE_LIMITED
        if stop >= CALLBACK:
            return INTERRUPTED
        if self.witnessed:
            return IS_UNBOUNDED if stop == UNBOUNDED else INFEASIBLE
        if self.passes and RUNNING < stop <= FINISHED:
            return CONVERGED if precise else ACCEPTABLE
        if self.passes and self.optimality <= CONVERGED_BELOW and stop < UNDEFINED_START:
            return CONVERGED if precise and stop <= GAVE_UP and stop != ACCURACY_NOT_ACHIEVED else ACCEPTABLE
        if MAX_ITERATIONS <= stop <= MAX_SECONDS:
            return LIMIT
        if self.passes and stop <= GAVE_UP:
            return ACCEPTABLE
        return STALLED if self.defined and stop < UNDEFINED_START else FAILED

    cdef bint is_plain_fit(self, const double* start, double first_objective) noexcept nogil:
        """The shortcut: from the solver's factor if that is at hand, and else from a new one."""
        if self.full_rank is None:
            return False
        cdef bint at_hand = isfinite(self.point.f) and self.source.factor_at(self.point.x) != NULL
        if at_hand and not self.source.calls_python:
            return self.takes_shortcut(self.source, start, first_objective)
        if not (at_hand or self.point.n <= MOST_DENSE and self.algebra == DENSE) or (
                self.evaluator is None and not self.equip(False)):
            return False
        self.evaluator.begin(start)
        self.evaluator.threads = self.source.threads
        self.evaluator.sharpen()
        cdef bint passes = self.takes_shortcut(self.source, start, first_objective) if at_hand else (
            self.evaluator.fill_values(self.point) and self.full_rank.is_interior(self.point, NULL)
            and self.evaluator.derivatives(self.point.x, FACTOR)
            and self.takes_shortcut(self.evaluator, start, first_objective))
        self.settle_counts()
        return passes

    cdef bint takes_shortcut(self, Evaluator source, const double* start, double first_objective) noexcept nogil:
        if not self.full_rank.passes(self.point, source, start, first_objective) or (
                source.calls_python and not self.full_rank.is_borne_out(self.point, source.factor, self.evaluator)):
            return False
        self.domain.stack(self.point.x, self.point.c, self.values)
        self.passes = self.defined = True
        self.violation, self.optimality = 0, self.full_rank.finding.optimality
        self.noise, self.tolerance = self.full_rank.finding.noise, self.full_rank.finding.tolerance
        return True

    cdef void examine(self, const double* start, double first_objective, bint sparing) noexcept nogil:
        cdef int i
        cdef Finding finding
        self.evaluator.threads = self.source.threads
        self.evidence.site.begin(start, first_objective, not sparing)
        if self.stop == INFEASIBLE_LINEAR:
            self.domain.project(self.point.x)
        if sparing and isfinite(self.point.f):
            self.evidence.site.recall(self.point, self.source.recall_derivatives(self.point))
        elif sparing:
            self.evaluator.fill_values(self.point)
            self.evidence.site.recall(self.point, False)
        else:
            self.evidence.site.visit(self.point.x)
        self.point.assign(self.evidence.site.point)
        copy(self.domain.total, self.evidence.site.values, self.values)
        self.defined, self.violation = self.evidence.site.defined, self.evidence.site.violation
        self.worst = self.evidence.site.worst
        if not self.evidence.site.derived or self.stop == INFEASIBLE_LINEAR:
            return
        if sparing or self.worst >= 0:
            self.evidence.optimality.multipliers.fit(TO_ITS_ALLOWANCE)
        else:
            self.evidence.kinks.examine()
            finding = self.evidence.kinks.finding
            self.passes, self.flat, self.at_kink = finding.passes, finding.flat, self.evidence.kinks.at_kink
            self.optimality, self.noise, self.tolerance = finding.optimality, finding.noise, finding.tolerance
            self.in_doubt = finding.in_doubt
            self.has_lead = not finding.passes and finding.decrease > 0
            self.reason = ((NOISE_LIMITED if finding.coarse else NO_REASON) if finding.passes else
                           LOWER_POINT if finding.surprising else TOO_ROUGH if finding.rough else
                           UNSETTLED_KINK if self.evidence.kinks.unsettled else SLOPE_REMAINS)
        copy(self.domain.total, self.evidence.optimality.multipliers.values, self.multipliers)
        for i in range(self.domain.total):
            self.active[i] = self.evidence.optimality.multipliers.active[i]

    cdef void seek_witness(self, Incumbent best) noexcept nogil:
        """A negative claim needs a witness. The search for one may instead find a better point, which is the lead."""
        cdef bint has_floor = self.source.residual_count or self.algebra != DENSE and self.is_nearly_level()
        if self.passes:
            self.witnessed = not has_floor and self.evidence.descent.has_runaway_path()
        elif self.defined and self.worst < 0:
            self.witnessed = not has_floor and self.evidence.descent.has_no_end(NULL)
            if self.has_lead and not self.witnessed:
                self.evidence.site.visit(self.evidence.optimality.probe.best)
                self.take_lead()
                self.witnessed = self.has_lead and not has_floor and self.evidence.descent.has_no_end(self.point.x)
            self.has_lead &= not self.witnessed
        elif best.exists():
            self.evidence.site.visit(best.point.x)
            self.witnessed = self.evidence.site.worst < 0 and not has_floor and self.evidence.descent.has_no_end(NULL)
            self.reason = FEASIBLE_ELSEWHERE if self.worst >= 0 else NO_REASON
        elif self.worst >= 0:
            self.seek_feasible_point()
            return
        if self.witnessed and self.evidence.polyhedron.is_empty():     # the path was feasible only by its rounding
            self.stop, self.passes = INFEASIBLE_LINEAR, False
        elif self.witnessed and self.stop == FINISHED:    # a false claim of success stays on the record as that
            self.witnessed, self.reason, self.passes = False, LOWER_POINT, False
        elif self.witnessed:
            self.stop, self.reason, self.passes = UNBOUNDED, NO_REASON, False

    cdef bint is_nearly_level(self) noexcept nogil:
        """Each step of a path costs a sparse problem factorisations, so one is followed only where it may lead on."""
        return self.optimality <= NEARLY_LEVEL and self.reason != NOISE_LIMITED and (
            not self.evidence.site.has_run_away(False))

    cdef void rule_out_plateau(self, Incumbent best) noexcept nogil:
        """Ground that the model cannot vouch for passes only if nothing lower is known, or near at hand."""
        cdef double lower = self.point.f - self.tolerance
        cdef bint drifted = self.evidence.site.has_run_away(self.flat)
        cdef bint tilted = self.flat and self.evidence.kinks.finding.decrease > 0
        if not best.point.f < lower and (
                tilted and self.evidence.descends_below(self.evidence.optimality.probe.best,
                                                        self.point.f - STEEPENS * self.tolerance)
                or drifted and self.evidence.descends_below(self.evidence.site.start.x, lower)):
            self.take_lead()
        if best.point.f < lower or self.has_lead:
            self.passes, self.reason = False, LOWER_POINT

    cdef void seek_feasible_point(self) noexcept nogil:
        cdef Stop stop = self.stop
        cdef bint gave_up = ACCURACY_NOT_ACHIEVED <= stop <= GAVE_UP or INFEASIBLE_LINEAR <= stop <= UNBOUNDED
        self.reason = UNPROVEN
        if self.evidence.polyhedron.is_empty():
            self.witnessed, self.stop = True, INFEASIBLE_LINEAR
            return
        # This witness is only local, so it is not offered for a solver that has not tried.
        if self.evidence.violation is None or not (gave_up or stop == OVERFLOW or stop == MINOR_LIMIT):
            return
        cdef Prospect prospect = self.evidence.violation.descend(self.point.x)
        if prospect != FEASIBLE_POINT_FOUND and isfinite(self.evidence.site.first_objective) and not equal(
                self.point.n, self.point.x, self.evidence.site.start.x):
            prospect = min(prospect, self.evidence.violation.descend(self.evidence.site.start.x))
        if prospect == FEASIBLE_POINT_FOUND:
            self.take_lead()
            self.reason = FEASIBLE_ELSEWHERE
        elif prospect == NO_LOWER_VIOLATION:
            self.witnessed, self.stop = True, INFEASIBLE_NONLINEAR

    cdef void take_lead(self) noexcept nogil:
        self.has_lead, self.lead.f = self.evidence.site.defined and self.evidence.site.worst < 0, (
            self.evidence.site.point.f)
        copy(self.lead.n, self.evidence.site.point.x, self.lead.x)
        copy(self.lead.nonlinear, self.evidence.site.point.c, self.lead.c)

    cdef bint is_unbounded(self, Point point, const double* start, double first_objective) noexcept nogil:
        if self.evidence is None and not self.equip(True) or not self.evidence.has_witnesses():
            return False
        self.evidence.site.begin(start, first_objective, True)
        self.evidence.site.visit(point.x)
        cdef bint witnessed = self.evidence.site.defined and self.evidence.site.worst < 0 and (
            self.evidence.descent.has_no_end(NULL) and not self.evidence.polyhedron.is_empty())
        self.settle_counts()
        return witnessed

    cdef void settle_counts(self) noexcept nogil:
        if self.evaluator is not None:
            self.spent.function += self.evaluator.counts.function
            self.spent.gradient += self.evaluator.counts.gradient
            self.spent.hessian += self.evaluator.counts.hessian
            self.evaluator.counts = Counts(0, 0, 0)
