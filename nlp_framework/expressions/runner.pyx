"""Runs the passes of a looped problem: gather the columns, run the tape, and add its outputs into their places."""

from libc.math cimport isfinite

from nlp_framework.expressions.columns cimport integer_data
from nlp_framework.expressions.rescue cimport rescue_row, rescue_scalars
from nlp_framework.expressions.tape cimport Tape
from nlp_framework.linalg.dense cimport fill
from nlp_framework.linalg.memory cimport array_data
from nlp_framework.linalg.simd cimport Kernels, kernel_table, padded

import numpy as np

cdef enum:
    BLOCK = 128             # rows at a time, as for a model's data
    RESCUE_COST = 100       # times that of a row in doubles, roughly

cdef Kernels* kernels = kernel_table()


cdef int read_places(object places, Stream* stream) except -1:
    if type(places) is tuple:
        stream.first, stream.step = places
    else:
        stream.index = integer_data(places)
    return 0


cdef class Feed:
    def __cinit__(self, list sources, int rows):
        cdef int k
        self.arena, self.sources, self.count, self.room = Arena(), sources, len(sources), padded(rows)
        self.streams = <Stream*>self.arena.take(self.count * sizeof(Stream))
        self.buffers = self.arena.reals(<Py_ssize_t>self.count * self.room)
        for k in range(self.count):
            if type(sources[k]) is tuple:
                self.streams[k].vector = sources[k][0]
                read_places(sources[k][1], self.streams + k)
            else:
                self.streams[k].vector, self.streams[k].step = DATA, 1
                self.streams[k].data = NULL if sources[k] is None else array_data(sources[k])

    cdef void fetch(self, const double** vectors, Py_ssize_t first, int rows, const double** columns) noexcept nogil:
        cdef int i, k, lanes = padded(rows)
        cdef Stream stream
        cdef const double* source
        cdef double* buffer
        for k in range(self.count):
            stream, buffer = self.streams[k], self.buffers + <Py_ssize_t>k * self.room
            source = stream.data if stream.vector == DATA else vectors[stream.vector]
            columns[k] = buffer
            if source == NULL:
                continue
            if stream.index != NULL:
                for i in range(rows):
                    buffer[i] = source[stream.index[first + i]]
            elif stream.step == 1 and rows == lanes:
                columns[k] = source + stream.first + first
            elif stream.step or first == 0:
                source += stream.first + stream.step * first
                for i in range(rows):
                    buffer[i] = source[stream.step * i]
            fill(lanes - rows, buffer[rows - 1], buffer + rows)


cdef inline void scatter(Stream places, Py_ssize_t first, int count, double* terms, double* out) noexcept nogil:
    cdef int i
    if places.index != NULL:
        for i in range(count):
            out[places.index[first + i]] += terms[i]
        return
    out += places.first + places.step * first
    if places.step == 0:
        fill(padded(count) - count, 0, terms + count)
        out[0] += kernels.sum(padded(count), terms)
    elif places.step == 1:
        kernels.axpy(count, 1, terms, out)
    else:
        for i in range(count):
            out[places.step * i] += terms[i]


cdef void scatter_exactly(Stream places, Py_ssize_t first, int count, const double* terms, double* out,
                          double* carry) noexcept nogil:
    cdef int i = 0
    cdef Py_ssize_t place
    cdef double total, error
    while i < count:
        place = place_of(&places, first + i)
        total, error = out[place], 0
        while i < count and place_of(&places, first + i) == place:
            total = add_exactly(total, terms[i], &error)
            i += 1
        out[place] = total
        carry[place] += error


cdef class Runner:
    def __cinit__(self, plan, Watch watch):
        cdef int k
        self.arena, self.plan, self.watch, self.compensated = Arena(), plan, watch, plan.compensated
        self.machine = Machine(plan.tape, min(plan.rows, BLOCK))
        self.places = <Stream*>self.arena.take(len(plan.places) * sizeof(Stream))
        for k, places in enumerate(plan.places):
            read_places(places, self.places + k)

    cdef bint run(self, const double** vectors, double* out, double* carry, bint mending) noexcept nogil:
        return mending


cdef class RowRunner(Runner):
    cdef Feed feed
    cdef Py_ssize_t rows
    cdef int* origins

    def __cinit__(self, plan, Watch _watch):
        self.rows, self.feed = plan.rows, Feed(plan.sources, self.machine.block_rows)
        self.machine.origins = self.origins = self.arena.integers(plan.leaves)
        self.machine.origin_count = plan.leaves
        self.machine.derived = NULL     # the columns change from one block to the next

    cdef bint run(self, const double** vectors, double* out, double* carry, bint mending) noexcept nogil:
        cdef Py_ssize_t first = 0, stride = self.machine.stride
        cdef int k, count
        while first < self.rows:
            count = self.machine.rows = min(self.machine.block_rows, self.rows - first)
            self.feed.fetch(vectors, first, count, self.machine.columns)
            self.machine.run_block(0, True, True)
            if mending and not self.is_finite(count):
                mending = self.mend(first, count)
            for k in range(self.machine.tape.derivatives):
                if self.compensated:
                    scatter_exactly(self.places[k], first, count, self.machine.block + k * stride, out, carry)
                else:
                    scatter(self.places[k], first, count, self.machine.block + k * stride, out)
            first += count
        return mending

    cdef inline bint is_finite(self, int count) noexcept nogil:
        """May say no where the outputs are merely huge."""
        cdef double squares = 0
        cdef const double* output = self.machine.block
        for _ in range(self.machine.tape.derivatives + self.machine.tape.values):
            squares += kernels.dot(count, output, output)
            output += self.machine.stride
        return isfinite(squares)

    cdef bint mend(self, Py_ssize_t first, int count) noexcept nogil:
        cdef int i, k
        for i in range(count):
            for k in range(self.machine.origin_count):
                self.origins[k] = place_of(self.feed.streams + k, first + i)
            if not rescue_row(self.machine, 0, i, True):
                return False
        return self.watch.poll(<double>RESCUE_COST * count * self.machine.tape.registers)


cdef class ScalarRunner(Runner):
    cdef Stream sources[VECTORS]
    cdef int lengths[VECTORS]

    def __cinit__(self, plan, Watch _watch):
        cdef int vector
        for vector, indices in plan.sources:
            self.sources[vector].index, self.lengths[vector] = integer_data(indices), len(indices)
        self.machine.origins, self.machine.origin_count = self.sources[<int>POINT].index, plan.leaves

    cdef bint run(self, const double** vectors, double* out, double* carry, bint mending) noexcept nogil:
        cdef double* slots = self.machine.slots
        cdef const int* outputs = self.machine.tape.outputs + self.machine.tape.values
        cdef int vector, k, at = 0
        cdef Py_ssize_t place
        for vector in range(VECTORS):
            for k in range(self.lengths[vector]):
                slots[at + k] = vectors[vector][self.sources[vector].index[k]]
            at += self.lengths[vector]
        self.machine.start()
        self.machine.differentiate()
        mending = mending and rescue_scalars(self.machine, True)
        for k in range(self.machine.tape.derivatives):
            place = place_of(self.places, k)
            if self.compensated:
                out[place] = add_exactly(out[place], slots[outputs[k]], carry + place)
            else:
                out[place] += slots[outputs[k]]
        return mending


cdef class Stage:
    def __cinit__(self, list plans, Watch watch):
        cdef Tape tape
        self.arena, self.runners = Arena(), []
        self.items = <void**>self.arena.take(len(plans) * sizeof(void*))
        for plan in plans:
            tape = plan.tape
            runner = RowRunner(plan, watch) if tape.over_rows else ScalarRunner(plan, watch)
            self.runners.append(runner)
            self.items[self.count] = <void*>runner
            self.count += 1
            self.cost += (len(tape) + len(plan.sources)) * <double>plan.rows

    cdef void add(self, const double* x, const double* weights, const double* direction, double* out,
                  double* carry) noexcept nogil:
        cdef const double* vectors[VECTORS]
        cdef bint mending = True
        cdef int k
        vectors[<int>POINT], vectors[<int>WEIGHTS], vectors[<int>DIRECTION] = x, weights, direction
        for k in range(self.count):
            mending = (<Runner>self.items[k]).run(vectors, out, carry, mending)


def run_once(plan, x, Py_ssize_t size):
    """The array that a pass fills, if it reads the point alone and is not compensated."""
    out = np.zeros(size)
    Stage([plan], Watch()).add(array_data(x), NULL, NULL, array_data(out), NULL)
    return out
