from nlp_framework.core.domain cimport Domain
from nlp_framework.linalg.augmented cimport AugmentedSystem
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch

# Its rows are the linear constraints, the nonlinear ones, and then the `further` patterns. Fixed parameters are pinned.
cdef AugmentedSystem system_for(Domain domain, Pattern hessian, tuple further, Watch watch)
