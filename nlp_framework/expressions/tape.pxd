from nlp_framework.expressions.steps cimport Instruction, Step
from nlp_framework.linalg.memory cimport Arena

cdef enum:
    # The sections of a tape, in the order in which they run.
    SCALAR_VALUES, SCALAR_DERIVATIVES, DATA_ONLY, ROW_VALUES, ROW_DERIVATIVES, SECTIONS


cdef class Tape:
    cdef Arena arena
    cdef Instruction* code
    cdef int section[SECTIONS + 1]
    cdef Step* steps                # the sections over rows, as they are run
    cdef int first_step[SECTIONS + 1]
    cdef double* initial            # the slots: inputs, then constants and scalar results
    cdef int* outputs               # the slot of each output of a tape that is not run over rows
    cdef int* borrowed              # the slots that block instructions read
    cdef readonly int inputs, slots, values, derivatives
    # Block operands are numbered: outputs (derivatives, then values), columns, derived columns, temporaries, slots.
    cdef readonly int columns, derived, registers, borrowed_count
    cdef readonly bint over_rows
