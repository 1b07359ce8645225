from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method
from nlp_framework.numerics.model cimport Model
from nlp_framework.numerics.trust_region cimport TrustRegion


cdef class TrustLoop(Method):
    cdef Model model
    cdef TrustRegion region
    cdef Point point
