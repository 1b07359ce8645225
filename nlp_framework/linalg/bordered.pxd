from nlp_framework.linalg.ridged cimport RidgedCholesky

# A RidgedCholesky for up to this order: a bordered one where that is the faster.
cdef RidgedCholesky ridged_cholesky(int order)
