"""One pass of a tape over all the rows. Each block is folded into the result at once, so J is never stored.

Long data are cut into segments by their length alone, and the segments' results are merged in order: the answer is
the same for any number of threads. Threads last for one pass, so there is no pool for a fork to break.
"""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, NAN
from libc.stdlib cimport free, malloc

from nlp_framework.expressions.rescue cimport rescue_block
from nlp_framework.linalg.dense cimport all_finite, axpy, copy, equal, fill, fold_row
from nlp_framework.linalg.lanes cimport ABREAST, lane_kernels, pair, whole_lanes
from nlp_framework.linalg.memory cimport array_data, new_array, read_array
from nlp_framework.linalg.simd cimport OP_MUL, SHAPES, Kernels, kernel_table, padded

import numpy as np

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    int pthread_create(pthread_t*, void*, void* (*)(void*) noexcept nogil, void*)
    int pthread_join(pthread_t, void**)

cdef extern from * nogil:
    int take_next "__sync_fetch_and_add"(int* counter, int step)

cdef enum:
    SEGMENT_ROWS = 16384        # enough work to repay the start of a thread
    MOST_PARTIAL = 1 << 20

cdef Kernels* kernels = kernel_table()


cdef class _Helper:
    cdef void* sweep
    cdef Machine machine
    cdef double* work


cdef void* help_out(void* helper) noexcept nogil:
    (<Sweep>(<_Helper>helper).sweep).take_segments((<_Helper>helper).machine, (<_Helper>helper).work)
    return NULL


cdef class Sweep:
    def __cinit__(self, Tape tape, Py_ssize_t rows, Watch watch):
        self.arena, self.tape, self.rows, self.watch, self.machine = Arena(), tape, rows, watch, Machine(tape, rows)
        self.inputs, self.work = self.machine.slots, self.new_work()
        self.lanes = lane_kernels()
        cdef Py_ssize_t widest = self.result_size(TRIANGLE if tape.values else DERIVATIVE_SUMS)
        self.segments = max(1, min(MOST_THREADS, rows // SEGMENT_ROWS, MOST_PARTIAL // max(widest, 1)))
        self.segment_rows = (rows // self.segments // self.machine.block_rows + 1) * self.machine.block_rows
        if self.segments > 1:
            self.partial, self.helpers = self.arena.reals(self.segments * (widest + 16)), []

    cdef void bind(self, const double* const* columns) noexcept nogil:
        cdef int k
        self.machine.bind(columns)
        for k in range(self.helper_count):
            (<_Helper>self.helper[k]).machine.bind(columns)
        self.machine.holds_values = self.careful = False

    cdef double* new_work(self) except NULL:
        cdef int order = self.tape.derivatives + 1
        cdef bint has_gram = self.tape.values and self.tape.derivatives <= WIDEST_GRAM
        return self.arena.reals(64 + (ABREAST * pair(order, 0) if has_gram else order))     # on cache lines of its own

    cdef inline Py_ssize_t result_size(self, int task) noexcept nogil:
        if task == GRAM:
            return pair(self.tape.derivatives + 1, 0)
        if task == TRIANGLE:
            return <Py_ssize_t>(self.tape.derivatives + 1) * (self.tape.derivatives + 1)
        return 1 if task <= SUM_OF_SQUARES else self.tape.derivatives if task <= HALF_GRADIENT else 0

    cdef bint run(self, int task, const double* inputs, double* out, int threads) noexcept nogil:
        """False if a sum cannot be computed, and so is not finite. VALUES and DERIVATIVES write `out` row by row."""
        self.machine.holds_values = self.machine.holds_values and equal(self.tape.inputs, inputs, self.inputs)
        if not self.machine.holds_values:
            copy(self.tape.inputs, inputs, self.inputs)
            self.machine.start()
        self.task, self.out, self.size, self.threads = task, out, self.result_size(task), min(threads, self.segments)
        if task > SUM_OF_SQUARES and task != VALUES:
            self.machine.differentiate()
        cdef bint was_careful = self.careful
        self.careful |= task >= VALUES
        self.attempt()
        cdef bint finite = all_finite(self.size, out)
        if not (finite or self.careful):
            self.careful = True
            self.attempt()
            finite = was_careful = not self.failed and all_finite(self.size, out)   # such rows are likely to come again
        self.careful = was_careful
        if self.failed:
            fill(self.size, NAN, out)
        return finite and not self.failed

    cdef void attempt(self) noexcept nogil:
        self.failed = False
        if self.careful:
            self.machine.holds_values = False
        if self.segments > 1 and self.size:
            self.share_out()
        else:
            self.take_rows(self.machine, self.work, 0, self.rows, self.out, True)
        self.machine.holds_values = (self.task <= SUM_OF_SQUARES and self.rows <= self.machine.block_rows
                                     and not self.careful)

    cdef void share_out(self) noexcept nogil:
        cdef pthread_t handles[MOST_THREADS]
        cdef bint running[MOST_THREADS]
        cdef int k, i, order = self.tape.derivatives + 1
        cdef double* part
        if self.helper_count < self.threads - 1:
            self.hire(self.threads - 1)
        self.threads, self.next_segment = min(self.threads, self.helper_count + 1), 0
        for k in range(self.threads - 1):
            copy(self.tape.slots, self.machine.slots, (<_Helper>self.helper[k]).machine.slots)
            running[k] = pthread_create(&handles[k], NULL, help_out, self.helper[k]) == 0
        self.take_segments(self.machine, self.work)
        for k in range(self.threads - 1):
            if running[k]:
                pthread_join(handles[k], NULL)
        copy(self.size, self.partial, self.out)
        for k in range(1, self.segments):
            part = self.partial + k * (self.size + 16)
            if self.task == TRIANGLE:
                for i in range(order):
                    fold_row(order, self.out, order, part + i * order)
            else:
                axpy(self.size, 1, part, self.out)

    cdef void hire(self, int count) noexcept with gil:
        cdef _Helper helper
        try:
            while self.helper_count < count:
                helper = _Helper()
                helper.sweep = <void*>self
                helper.machine = Machine(self.tape, self.rows)
                helper.work = self.new_work()
                helper.machine.bind(self.machine.columns)
                self.helpers.append(helper)
                self.helper[self.helper_count] = <void*>helper
                self.helper_count += 1
        except MemoryError:
            pass    # fewer threads give the same answer

    cdef void take_segments(self, Machine machine, double* work) noexcept nogil:
        """Whichever thread is free takes the next, so one that starts late holds nobody up."""
        cdef int k = take_next(&self.next_segment, 1)
        while k < self.segments:
            # 16 numbers apart, so that two threads never write to one cache line
            self.take_rows(machine, work, min(self.rows, k * self.segment_rows),
                           min(self.rows, (k + 1) * self.segment_rows), self.partial + k * (self.size + 16),
                           machine is self.machine)
            k = take_next(&self.next_segment, 1)

    cdef void take_rows(self, Machine machine, double* work, Py_ssize_t first, Py_ssize_t end, double* out,
                        bint polling) noexcept nogil:
        cdef int task = self.task, width = self.tape.derivatives, stride = machine.stride, count, lanes, i, j
        cdef bint derivatives = task > SUM_OF_SQUARES and task != VALUES
        cdef Py_ssize_t opening = first
        cdef double* block = machine.block
        cdef double* column
        cdef double* r = block + <Py_ssize_t>width * stride
        fill(self.size, 0, out)
        while first < end and not self.failed:
            count = machine.run_block(first, not self.machine.holds_values or not derivatives, derivatives)
            if self.careful and not rescue_block(machine, first, count, derivatives, task < VALUES) and task < VALUES:
                self.failed = True
            lanes = whole_lanes(count) if task == GRAM else padded(count)
            for j in range(0 if derivatives else width, width + self.tape.values if count < lanes else 0):
                for i in range(count, lanes):
                    block[<Py_ssize_t>j * stride + i] = 0
            if task == GRAM:
                self.lanes.gram(width + 1, lanes, block, stride, first == opening, work)
            elif task == TRIANGLE:
                kernels.fold(width + 1, lanes, block, stride, out, width + 1, work)
            elif task == SUM_OF_SQUARES:
                out[0] += kernels.dot(lanes, r, r)
            elif task == SUM:
                out[0] += kernels.sum(lanes, r)
            elif task == VALUES:
                copy(count, r, out + first)
            else:
                for j in range(width):
                    column = block + <Py_ssize_t>j * stride
                    if task == DERIVATIVES:
                        for i in range(count):
                            out[(first + i) * width + j] = column[i]
                    elif task == HALF_GRADIENT:
                        out[j] += kernels.dot(lanes, column, r)
                    elif task == FOURTH_POWERS:
                        kernels.block[OP_MUL * SHAPES](lanes, column, column, column)
                        out[j] += kernels.dot(lanes, column, column)
                    else:
                        out[j] += kernels.sum(lanes, column)
            first += count
            if polling and first < self.rows and not self.watch.poll(<double>count * (self.tape.registers + self.size)):
                self.failed = True
        if task == GRAM and first > opening:
            self.lanes.total(self.size, work, out)


cdef int bind_block(Sweep sweep, object block) except -1:
    """Bind to a 2-D array with one padded column of data in each row. The caller keeps it alive."""
    cdef Py_ssize_t k, count = block.shape[0], length = block.shape[1]
    if count < sweep.tape.columns or length != padded(sweep.rows):
        raise ValueError("the data do not fit the tape")
    cdef const double* data = array_data(block)
    cdef const double** columns = <const double**>malloc((count + 1) * sizeof(double*))
    if columns == NULL:
        raise MemoryError()
    for k in range(count):
        columns[k] = data + k * length
    sweep.bind(columns)
    free(columns)
    return 0


def pack(list columns, Py_ssize_t rows):
    """Columns as the block that a sweep reads, and whether every number in it is finite."""
    cdef double* data
    cdef Py_ssize_t k, length = padded(rows)
    cdef bint finite = True
    block = new_array((len(columns), length), &data) if rows < SEGMENT_ROWS else aligned(len(columns), length, &data)
    for k in range(len(columns) if rows else 0):
        read_array(columns[k], 1, rows, data + k * length)
        fill(length - rows, data[k * length + rows - 1], data + k * length + rows)
        finite &= holds_finite(length, data + k * length)
    return block, finite


cdef object aligned(Py_ssize_t count, Py_ssize_t length, double** data):
    """A matrix that starts on a cache line, since a vector that straddles two costs two loads."""
    memory = new_array(count * length + ABREAST, data)
    cdef Py_ssize_t skipped = -(<size_t>data[0] // sizeof(double)) % ABREAST
    data[0] += skipped
    return memory[skipped:skipped + count * length].reshape(count, length)


def is_finite(array):
    array = np.ascontiguousarray(array, float)
    return not array.size or holds_finite(array.size, array_data(array))


cdef bint holds_finite(Py_ssize_t length, const double* column) noexcept nogil:
    """A finite sum of squares shows it, at the speed of the vector kernels."""
    return length <= INT_MAX and kernels.dot(length, column, column) < INFINITY or all_finite(length, column)


def tabulate(Tape tape, inputs, block, Py_ssize_t rows, bint derivatives=False):
    """The tape's value in each row, or its derivatives as a matrix with one row for each."""
    cdef Watch watch = Watch()
    cdef Sweep sweep = Sweep(tape, max(rows, 1), watch)
    cdef double* x = sweep.arena.reals(tape.inputs)
    cdef double* out
    result = new_array((rows, tape.derivatives) if derivatives else <object>rows, &out)
    if rows:
        read_array(inputs, 1, tape.inputs, x)
        bind_block(sweep, block)
        sweep.run(DERIVATIVES if derivatives else VALUES, x, out, 1)
    return result
