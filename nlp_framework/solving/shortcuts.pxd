from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method
from nlp_framework.problem.gram_evaluator cimport GramEvaluator
from nlp_framework.solving.sample cimport Sample


cdef class Shortcuts(Method):
    cdef Method method
    cdef GramEvaluator evaluator
    cdef Sample sample          # None unless the fit is long
    cdef Point start, coarse
    cdef int sample_column

    cdef bint finish_from_sample(self) noexcept nogil
