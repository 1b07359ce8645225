"""Eigenvectors of a symmetric tridiagonal matrix by Cuppen's divide and conquer (1981), in steps that can be stopped.

LAPACK solves the small pieces and finds the roots of each secular equation. The merges, where the time goes, are here.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_SQRT1_2, copysign, fabs, sqrt
from libc.stdlib cimport qsort

from nlp_framework.linalg.dense cimport copy, fill, givens, max_abs, norm, rotate, scale
from nlp_framework.linalg.lapack cimport lapack

cdef enum:
    LARGEST_PIECE = 400     # LAPACK takes a hundredth of a second for it
    PANEL = 192             # columns of the vectors between two looks at the watch
    SMALL_ARRAYS = 8        # of n numbers, for a merge's poles, weights and lists

cdef enum:
    # The halves in which an eigenvector of the two pieces is not zero.
    FIRST_HALF, BOTH_HALVES, SECOND_HALF

cdef double DEFLATION = 4 * DBL_EPSILON     # of the matrix's size: a smaller change to it is rounding

ctypedef struct Pole:
    double value
    double weight
    int row
    int halves

# diag(values) + rho weights weights', in the basis of the pieces' eigenvectors.
ctypedef struct Merge:
    int size, half, ld
    int count           # the poles that deflation has left
    double rho
    double* values
    double* vectors
    Pole* poles
    int* place          # by pole: its column of `turn`. The columns are sorted by their halves
    double* turn        # the new eigenvectors in that basis, one a row
    double* work


cdef Py_ssize_t tridiagonal_work(int n) noexcept nogil:
    return <Py_ssize_t>n * (n + 2 * PANEL + SMALL_ARRAYS)


cdef bint tridiagonal_eigen(int n, double* diagonal, double* off_diagonal, double* vectors, double* work,
                            Watch watch) noexcept nogil:
    fill(<Py_ssize_t>n * n, 0, vectors)
    return divide(n, diagonal, off_diagonal, vectors, n, work, watch)


cdef bint divide(int n, double* diagonal, double* off_diagonal, double* vectors, int ld, double* work,
                 Watch watch) noexcept nogil:
    cdef int info, half = n // 2, reals = 1 + 4 * n + n * n, integers = 3 + 5 * n
    cdef char from_identity = b"I"
    cdef Merge merge
    if n <= LARGEST_PIECE:
        lapack().dstedc(&from_identity, &n, diagonal, off_diagonal, vectors, &ld, work, &reals, <int*>(work + reals),
                        &integers, &info)
        return not info and watch.poll(<double>n * n * n)
    cdef double coupling = off_diagonal[half - 1]
    diagonal[half - 1] -= fabs(coupling)
    diagonal[half] -= fabs(coupling)
    if not (divide(half, diagonal, off_diagonal, vectors, ld, work, watch) and divide(
            n - half, diagonal + half, off_diagonal + half, vectors + <Py_ssize_t>half * (ld + 1), ld, work, watch)):
        return False
    merge.size, merge.half, merge.ld, merge.rho = n, half, ld, 2 * fabs(coupling)
    merge.values, merge.vectors, merge.poles, merge.place = diagonal, vectors, <Pole*>work, <int*>(work + 3 * n)
    merge.turn = work + 4 * n
    merge.work = merge.turn + <Py_ssize_t>n * n
    list_poles(&merge, copysign(1, coupling))
    deflate(&merge)
    return not merge.count or solve_secular(&merge, watch) and (
        turn_columns(&merge, 0, half, SECOND_HALF, watch) and turn_columns(&merge, half, n, FIRST_HALF, watch))


cdef int by_value(const void* a, const void* b) noexcept nogil:
    cdef const Pole* first = <const Pole*>a
    cdef const Pole* second = <const Pole*>b
    return (first.value > second.value) - (first.value < second.value) or first.row - second.row


cdef void list_poles(Merge* merge, double sign) noexcept nogil:
    cdef int i
    cdef double* seam
    for i in range(merge.size):
        seam = merge.vectors + <Py_ssize_t>i * merge.ld + merge.half
        if i < merge.half:
            merge.poles[i] = Pole(merge.values[i], M_SQRT1_2 * seam[-1], i, FIRST_HALF)
        else:
            merge.poles[i] = Pole(merge.values[i], M_SQRT1_2 * sign * seam[0], i, SECOND_HALF)
    qsort(merge.poles, merge.size, sizeof(Pole), by_value)


cdef void deflate(Merge* merge) noexcept nogil:
    """Set aside the poles that have no weight, or that a rotation with a close one leaves none (Dongarra and Sorensen
    1987). They are eigenvalues already."""
    cdef int i, halves, column = 0
    cdef double c, s, length, tolerance = DEFLATION * max(max_abs(merge.size, merge.values), merge.rho)
    cdef Pole pole, last
    merge.count = 0
    for i in range(merge.size):
        pole = merge.poles[i]
        if merge.rho * fabs(pole.weight) <= tolerance:
            continue
        if merge.count:
            last = merge.poles[merge.count - 1]
            length = givens(pole.weight, last.weight, &c, &s)
            if fabs((pole.value - last.value) * c * s) <= tolerance:
                rotate(merge.size, c, s, merge.vectors + <Py_ssize_t>pole.row * merge.ld,
                       merge.vectors + <Py_ssize_t>last.row * merge.ld)
                merge.values[last.row] = last.value + s * s * (pole.value - last.value)
                pole.value, pole.weight = last.value + c * c * (pole.value - last.value), length
                pole.halves = pole.halves if pole.halves == last.halves else BOTH_HALVES
                merge.count -= 1
        merge.poles[merge.count] = pole
        merge.count += 1
    for halves in range(SECOND_HALF + 1):
        for i in range(merge.count):
            if merge.poles[i].halves == halves:
                merge.place[i], column = column, column + 1


cdef bint solve_secular(Merge* merge, Watch watch) noexcept nogil:
    """The eigenvalues, and `turn`. Its rows are orthogonal because they are formed from the weights for which the
    computed eigenvalues are exact (Gu and Eisenstat 1995)."""
    cdef int i, j, number, info, count = merge.count
    cdef double* poles = merge.work
    cdef double* weights = poles + count
    cdef double* exact = weights + count
    cdef double* gaps
    cdef double size = max(fabs(merge.poles[0].value), fabs(merge.poles[count - 1].value), merge.rho)
    cdef double rho = merge.rho / size, root
    for j in range(count):
        poles[j], weights[j], exact[j] = merge.poles[j].value / size, merge.poles[j].weight, 1
    for i in range(count):
        number, gaps = i + 1, merge.turn + <Py_ssize_t>i * count
        lapack().dlaed4(&count, &number, poles, weights, gaps, &rho, &root, &info)
        if info or not watch.poll(32.0 * count):
            return False
        merge.values[merge.poles[i].row] = size * root
        for j in range(count):
            exact[j] *= gaps[j] if j == i else gaps[j] / (poles[j] - poles[i])
    for j in range(count):
        exact[j] = copysign(sqrt(fabs(exact[j])), weights[j])
    for i in range(count):
        gaps = merge.turn + <Py_ssize_t>i * count
        for j in range(count):      # for one or two poles LAPACK gives the eigenvector in place of the gaps
            weights[merge.place[j]] = exact[j] / gaps[j] if count > 2 else gaps[j]
        copy(count, weights, gaps)
        scale(count, 1 / norm(count, gaps), gaps)
    return True


cdef bint turn_columns(Merge* merge, int first, int end, int absent, Watch watch) noexcept nogil:
    """Multiply these columns of the poles' vectors by `turn`. Those that are `absent` have only zeros there."""
    cdef int i, width, skipped = 0, count = merge.count
    cdef double one = 1, zero = 0
    cdef char plain = b"N"
    cdef double* before = merge.work
    cdef double* after = merge.work + count * PANEL
    for i in range(count):
        skipped += merge.poles[i].halves == absent
    cdef int inner = count - skipped, offset = skipped if absent == FIRST_HALF else 0
    while first < end:
        width = min(PANEL, end - first)
        if not watch.poll(<double>width * count * inner):
            return False
        for i in range(count):
            copy(width, merge.vectors + <Py_ssize_t>merge.poles[i].row * merge.ld + first,
                 before + merge.place[i] * width)
        lapack().dgemm(&plain, &plain, &width, &count, &inner, &one, before + offset * width, &width,
                       merge.turn + offset, &count, &zero, after, &width)
        for i in range(count):
            copy(width, after + i * width, merge.vectors + <Py_ssize_t>merge.poles[i].row * merge.ld + first)
        first += width
    return True
