# Puts a run before its judge, which sees only what is passed here.

from nlp_framework.core.run cimport Run
from nlp_framework.core.stops cimport Verdict
from nlp_framework.verdict.judge cimport Judge


cdef inline Verdict hear(Judge judge, Run run) noexcept nogil:
    run.running()
    judge.decide(run.current, run.stop, run.first_x, run.first_objective, run.incumbent)
    if judge.stop != run.stop:
        run.return_to(run.current, judge.stop)
    return judge.verdict
