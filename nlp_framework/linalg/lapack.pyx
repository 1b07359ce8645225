"""Finds the routines at run time, so that SciPy is needed neither to build this nor to solve a small problem."""

from cpython.exc cimport PyErr_SetInterrupt
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.string cimport memcpy

cdef Lapack routines
cdef bint loaded = False


cdef void load() noexcept with gil:
    global loaded
    try:
        from scipy.linalg import cython_blas, cython_lapack
    except KeyboardInterrupt:
        load()
        PyErr_SetInterrupt()    # nothing can be raised from here, so leave it for the watch
        return
    exported = cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
    find(exported["dgemm"], &routines.dgemm)
    find(exported["dsyrk"], &routines.dsyrk)
    find(exported["dsyr2k"], &routines.dsyr2k)
    find(exported["dtrsm"], &routines.dtrsm)
    find(exported["dpotrf"], &routines.dpotrf)
    find(exported["dsyevd"], &routines.dsyevd)
    find(exported["dlatrd"], &routines.dlatrd)
    find(exported["dsytd2"], &routines.dsytd2)
    find(exported["dormqr"], &routines.dormqr)
    find(exported["dstedc"], &routines.dstedc)
    find(exported["dlaed4"], &routines.dlaed4)
    loaded = True


cdef int find(object capsule, void* place) except -1:
    cdef void* routine = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    memcpy(place, &routine, sizeof(routine))
    return 0


cdef const Lapack* lapack() noexcept nogil:
    if not loaded:
        load()
    return &routines if loaded else NULL
