"""The augmented system of a domain. A solver and the verdict share the analysis of its pattern."""

from nlp_framework.linalg.memory cimport to_array


cdef AugmentedSystem system_for(Domain domain, Pattern hessian, tuple further, Watch watch):
    cdef int j, n = domain.n, rows = domain.total - n
    if domain.analyses is None:
        domain.analyses = {}
    cdef AugmentedSystem system = AugmentedSystem(
        n, hessian, (domain.linear_pattern, domain.pattern, *further),
        to_array(rows, domain.low + n) == to_array(rows, domain.high + n), domain.analyses, watch)
    for j in range(n):
        system.pinned[j] = domain.low[j] == domain.high[j]
    return system
