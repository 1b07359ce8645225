# SciPy's BLAS and LAPACK, imported only when a large matrix needs them. They store by columns.

ctypedef struct Lapack:
    void (*dgemm)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*,
                  int*) noexcept nogil
    void (*dsyrk)(char*, char*, int*, int*, double*, double*, int*, double*, double*, int*) noexcept nogil
    void (*dsyr2k)(char*, char*, int*, int*, double*, double*, int*, double*, int*, double*, double*,
                   int*) noexcept nogil
    void (*dtrsm)(char*, char*, char*, char*, int*, int*, double*, double*, int*, double*, int*) noexcept nogil
    void (*dpotrf)(char*, int*, double*, int*, int*) noexcept nogil
    void (*dsyevd)(char*, char*, int*, double*, int*, double*, double*, int*, int*, int*, int*) noexcept nogil
    void (*dlatrd)(char*, int*, int*, double*, int*, double*, double*, double*, int*) noexcept nogil
    void (*dsytd2)(char*, int*, double*, int*, double*, double*, double*, int*) noexcept nogil
    void (*dormqr)(char*, char*, int*, int*, int*, double*, int*, double*, double*, int*, double*, int*,
                   int*) noexcept nogil
    void (*dstedc)(char*, int*, double*, double*, double*, int*, double*, int*, int*, int*, int*) noexcept nogil
    void (*dlaed4)(int*, int*, double*, double*, double*, double*, double*, int*) noexcept nogil

# NULL if they cannot be imported.
cdef const Lapack* lapack() noexcept nogil
