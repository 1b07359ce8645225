"""Several fits abreast, from their starts to the verdict, for as long as each is plain.

A plain fit stays inside its bounds, is well conditioned all the way, and passes the verdict's shortcut for full rank.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, sqrt

from nlp_framework.core.run cimport Run
from nlp_framework.expressions.sweep cimport SUM_OF_SQUARES
from nlp_framework.linalg.gram cimport MOST_INFLATION
from nlp_framework.linalg.lanes cimport ABREAST, pair
from nlp_framework.linalg.simd cimport padded
from nlp_framework.numerics.lane_region cimport DECLINED, ENDED, IDLE, STARTING, WAITING, Lane
from nlp_framework.problem.compiled cimport CompiledEvaluator
from nlp_framework.solving.sequence cimport Sequence, Stage
from nlp_framework.solving.shortcuts cimport Shortcuts
from nlp_framework.verdict.full_rank cimport FitFinding, LinearFit, is_at_minimum, is_inside

cdef enum:
    # With more, the data of the lanes overflow the L2 cache, and what a fit spends beside its rows hardly counts.
    MOST_ROWS = 2048
    MOST_PARAMETERS = 32

# Any other option could make a difference that the lanes would not see.
cdef frozenset HEEDED = frozenset(("precision", "max_iterations", "max_evaluations"))


cdef Abreast fits_abreast(Session session, list varies):
    cdef Run run = session.run
    cdef Sequence sequence = session.method if isinstance(session.method, Sequence) else None
    if sequence is None or not isinstance((<Stage>sequence.stages[0]).method, Shortcuts):
        return None
    if run.domain.total > run.n or run.domain.max_step != NULL or not run.rules.given <= HEEDED:
        return None
    free = [j for j in range(run.n) if run.domain.low[j] < run.domain.high[j]]
    return Abreast(run, free, varies) if 0 < len(free) <= MOST_PARAMETERS and (
        run.evaluator.row_count <= MOST_ROWS) else None


@cython.final
cdef class Abreast:
    def __cinit__(self, Run run not None, list free, list varies):
        cdef int k, lane
        self.arena, self.domain, self.model = Arena(), run.domain, LaneModel(len(free))
        self.sweep = (<CompiledEvaluator?>run.evaluator).rows
        self.machine = LaneMachine(self.sweep.tape, self.sweep.rows, free, varies)
        self.columns = <double**>self.arena.take(len(varies) * sizeof(double*))
        for k in range(len(varies)):
            self.columns[k] = self.arena.reals(padded(self.sweep.rows))
        self.region = LaneRegion(self.model, run.rules)
        self.answers = <Answer*>self.arena.take(ABREAST * sizeof(Answer))
        for lane in range(ABREAST):
            self.answers[lane].x, self.answers[lane].variance = self.arena.reals(run.n), self.arena.reals(run.n)
        self.starts, self.work = self.arena.reals(ABREAST * len(free)), self.arena.reals(3 * run.n)

    cdef void load(self, int lane, const double* const* columns, const double* start) noexcept nogil:
        cdef int j, n = self.model.n
        cdef double* x = self.answers[lane].x
        for j in range(self.domain.n):
            x[j] = start[j] if self.domain.held[j] or self.domain.low[j] < self.domain.high[j] else self.domain.low[j]
        for j in range(n):
            self.starts[lane * n + j] = self.model.trial[j * ABREAST + lane] = x[self.machine.free[j]]
        self.machine.load(lane, columns, x)
        self.region.begin(lane)
        if self.domain.bounded and not self.is_interior(lane):
            self.region.lanes[lane].phase = DECLINED

    cdef int run_round(self) noexcept nogil:
        cdef int lane, done = 0
        cdef const double* variances = NULL
        cdef Lane* lanes = self.region.lanes
        self.machine.run(self.model.trial, self.model.trial + self.model.n * ABREAST)
        cdef double* values = self.model.trial + (self.model.size - 1) * ABREAST
        for lane in range(ABREAST):
            if not values[lane] < INFINITY and lanes[lane].phase > STARTING:
                values[lane] = self.second_look(lane)
        self.region.advance()
        for lane in range(ABREAST):
            if lanes[lane].phase == ENDED:
                variances = variances if variances != NULL else self.model.variances()
                lanes[lane].phase = ENDED if self.passes(lane, variances) else DECLINED
        self.region.aim()
        for lane in range(ABREAST):
            if self.domain.bounded and lanes[lane].phase > WAITING and not self.is_interior(lane):
                lanes[lane].phase = DECLINED
            done |= (IDLE < lanes[lane].phase < WAITING) << lane
        return done

    cdef const Answer* release(self, int lane) noexcept nogil:
        cdef bint ended = self.region.lanes[lane].phase == ENDED
        self.region.lanes[lane].phase = IDLE
        return self.answers + lane if ended else NULL

    cdef double second_look(self, int lane) noexcept nogil:
        """Infinite for a trial that is undefined indeed. NaN for one that the ordinary way would rescue."""
        cdef double value
        self.machine.unload(lane, self.columns, self.work)
        self.sweep.bind(<const double**>self.columns)
        return NAN if self.sweep.run(SUM_OF_SQUARES, self.work, &value, 1) else INFINITY

    cdef inline bint is_interior(self, int lane) noexcept nogil:
        cdef int j, k
        cdef double value
        for j in range(self.model.n):
            k, value = self.machine.free[j], self.model.trial[j * ABREAST + lane]
            if not is_inside(value, self.domain.low[k], self.domain.high[k], fabs(value)):
                return False
        return True

    cdef inline bint passes(self, int lane, const double* variances) noexcept nogil:
        cdef int j, n = self.model.n
        cdef Answer* answer = self.answers + lane
        cdef Lane* state = &self.region.lanes[lane]
        cdef double* x = self.work
        cdef double* step = x + n
        cdef double* norms = step + n
        cdef double square
        cdef FitFinding finding
        for j in range(n):
            square = self.model.here[(n + pair(j, j)) * ABREAST + lane]
            if not square * variances[j * ABREAST + lane] <= MOST_INFLATION:
                return False
            x[j], step[j] = self.model.here[j * ABREAST + lane], self.model.newton[j * ABREAST + lane]
            answer.x[self.machine.free[j]], norms[j] = x[j], sqrt(square)
            answer.variance[self.machine.free[j]] = variances[j * ABREAST + lane]
        answer.objective, answer.iterations, answer.stop = state.objective, state.iterations, state.stop
        cdef LinearFit fit = LinearFit(n, self.machine.rows, x, self.starts + lane * n, self.starts + lane * n, norms,
                                       step, state.objective, state.first_objective, self.model.whole.decrease[lane],
                                       False)
        return is_at_minimum(&fit, &finding)
