"""The multifrontal method: assemble each front, eliminate what it can, and pass the rest to its parent on a stack."""

cimport cython
from libc.limits cimport INT_MAX
from libc.stdlib cimport free, realloc

from nlp_framework.linalg.assembly_tree cimport LARGEST_FRONT, Entry, front_flops
from nlp_framework.linalg.front cimport Dense
from nlp_framework.linalg.simd cimport LANES, padded
from nlp_framework.linalg.watch cimport Watch

cdef extern from *:
    """
    #include <sys/mman.h>
    /* The first touch of each small page costs as much as computing what goes into it. */
    static void prefer_huge_pages(char *data, size_t size) {
    #ifdef MADV_HUGEPAGE
        size_t offset = (size_t)data % 4096;
        if (size >= 4 << 20) madvise(data - offset, size + offset, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_huge_pages(char* data, size_t size) noexcept nogil

cdef double PADDING = 8         # numbers a column, with D^-1
cdef double HEADROOM = 1.2      # for delays

# Once delays have made the work this many times what was predicted, the threshold is squared.
cdef double TOLERATED = 3
cdef double GRACE = 0.02        # a share of all the work that is not counted,
cdef double LEAST_GRACE = 1e7   # and at least so many flops
cdef double LOOSEST = 1e-8      # the root of the precision, which refinement can still make up for


@cython.final
cdef class Multifrontal:
    def __cinit__(self, AssemblyTree tree not None, Watch watch not None):
        self.arena, self.tree, self.front, self.n = Arena(), tree, Front(watch), tree.lower.rows
        self.scale, self.terms = self.arena.reals(self.n), self.arena.reals(self.n + 1)
        self.vectors = self.arena.reals(3 * <Py_ssize_t>(self.n + 1))
        self.places = self.arena.integers(self.n)

    def __dealloc__(self):
        free(self.rows.data)
        free(self.numbers.data)
        free(self.stack.data)

    cdef bint factor(self, const double* entries) noexcept nogil:
        cdef int f, children, delayed, batch, most, in_batch
        cdef const Supernode* node
        self.rows.used = self.numbers.used = self.stack.used = 0
        self.fronts = self.delays = self.front.negative = self.front.zero = self.front.doubt_count = 0
        self.front.threshold, self.excess = self.threshold, -max(GRACE * self.tree.flops, LEAST_GRACE)
        self.out_of_memory = self.tree.largest > LARGEST_FRONT
        if self.out_of_memory or self.tree.supernodes == NULL:      # the analysis was broken off
            return False
        for f in range(self.tree.count):
            node = self.tree.supernodes + f
            children, most = node.children, 2 * (node.size + self.front.spare)
            delayed = self.count_delayed(&children, INT_MAX)
            # Very many delayed rows are thinned out a few children at a time, in fronts of their own.
            while delayed > 2 * most and children > 1:
                batch = children
                in_batch = self.count_delayed(&batch, most)
                if not self.process(node, NULL, batch, in_batch):
                    return False
                children -= batch - 1
                delayed += self.front.summed - self.front.dense.done - in_batch
            if not self.process(node, entries, children, delayed):
                return False
        return True

    cdef void forward(self, double* x) noexcept nogil:
        self.front.kernels.forward(self.fronts, <int*>self.rows.data, <double*>self.numbers.data, x, self.front.work)

    cdef void backward(self, double* x) noexcept nogil:
        if self.fronts:
            self.front.kernels.backward(self.fronts, <int*>(self.rows.data + self.rows.used),
                                        <double*>(self.numbers.data + self.numbers.used), x, self.front.work)

    cdef inline int count_delayed(self, int* children, int enough) noexcept nogil:
        """In the top contributions. After two it stops once there are enough, and lowers `children` to match."""
        cdef size_t top = self.stack.used
        cdef int child, delayed = 0
        cdef Contribution* contribution
        for child in range(children[0]):
            contribution = <Contribution*>(self.stack.data + top) - 1
            delayed += contribution.delayed
            top = contribution.start
            if child and delayed >= enough:
                children[0] = child + 1
                break
        return delayed

    cdef bint process(self, const Supernode* node, const double* entries, int children, int delayed) noexcept nogil:
        """One front, with the delayed rows first. Without entries, only those can be pivots."""
        cdef int i, _child, first = 0, size = delayed + node.size, pivots = node.pivots if entries else 0
        cdef Dense* dense = &self.front.dense
        if not self.front.open(size, delayed + pivots):
            self.out_of_memory = True
            return False
        cdef int* rows = self.front.rows
        cdef const int* own = self.tree.rows + node.start
        for i in range(node.size):
            rows[delayed + i] = own[i]
        for i in range(LANES):
            rows[size + i] = self.n
        if entries:
            self.add_entries(node, entries, delayed)
        for _child in range(children):
            first += self.add_child(first, delayed)
        for i in range(padded(size)):
            dense.terms[i] = self.terms[rows[i]]
        if not self.front.eliminate():
            return False
        for i in range(dense.done, size):
            self.terms[rows[i]] = dense.terms[i]
        self.delays += self.front.summed - dense.done
        self.excess += front_flops(self.front.summed, node.size - pivots)
        self.excess -= TOLERATED * front_flops(pivots, node.size - pivots)
        if self.excess > 0:
            self.front.threshold = min(self.threshold, max(self.threshold * self.threshold, LOOSEST))
        if dense.done and not self.keep_factor():
            return False
        if dense.done < size and not self.push_rest(self.tree.places + node.start + pivots if entries else NULL):
            return False
        return self.front.watch.poll((dense.done + children + 1.0) * size * size)

    cdef inline void add_entries(self, const Supernode* node, const double* entries, int delayed) noexcept nogil:
        cdef int k
        cdef Py_ssize_t ld = self.front.dense.ld
        cdef double* matrix = self.front.dense.matrix + delayed * (ld + 1)
        cdef double* scale = self.front.work
        cdef const int* rows = self.tree.rows + node.start
        cdef const Entry* own = self.tree.entries + node.first_entry
        cdef Entry entry
        for k in range(node.size):
            scale[k] = self.scale[rows[k]]
        for k in range(node.entries):
            entry = own[k]
            matrix[entry.column * ld + entry.row] = entries[entry.source] * scale[entry.row] * scale[entry.column]

    cdef inline int add_child(self, int first, int delayed) noexcept nogil:
        """Pop a contribution, whose delayed rows go from `first` on. Returns their number."""
        cdef Contribution* child = <Contribution*>(self.stack.data + self.stack.used) - 1
        cdef int i, j, size = child.size
        cdef int* places = self.places
        cdef const int* rows = <int*>child - child.delayed
        cdef const double* source = <double*>(self.stack.data + child.start)
        cdef double* column
        cdef double* matrix = self.front.dense.matrix
        cdef Py_ssize_t ld = self.front.dense.ld
        for i in range(child.delayed):
            places[i], self.front.rows[first + i] = first + i, rows[i]
        for i in range(size - child.delayed):
            places[child.delayed + i] = delayed + (child.places[i] if child.places else i)
        for j in range(size):
            column = matrix + places[j] * ld
            for i in range(j, size):
                column[places[i]] += source[i - j]
            source += size - j
        self.stack.used = child.start
        return child.delayed

    cdef inline bint keep_factor(self) noexcept nogil:
        cdef int i, size = self.front.dense.size, done = self.front.dense.done, end = padded(size)
        cdef int* rows = <int*>self.reserve(&self.rows, (end + 4) * sizeof(int))
        cdef double* numbers = <double*>self.reserve(&self.numbers, <size_t>done * (end + 2) * sizeof(double))
        if self.out_of_memory:
            return False
        rows[0] = rows[end + 2] = size
        rows[1] = rows[end + 3] = done
        for i in range(end):
            rows[2 + i] = self.front.rows[i]
        numbers = self.front.kernels.pack_factor(&self.front.dense, numbers)
        for i in range(2 * done):
            numbers[i] = self.front.inverse[i]
        self.rows.used += (end + 4) * sizeof(int)
        self.numbers.used = <char*>(numbers + 2 * done) - self.numbers.data
        self.fronts += 1
        return True

    cdef inline bint push_rest(self, const unsigned short* places) noexcept nogil:
        cdef int i, done = self.front.dense.done, delayed = self.front.summed - done
        cdef size_t size = self.front.dense.size - done
        cdef char* top = self.reserve(
            &self.stack, (size * (size + 1) // 2 + delayed + LANES) * sizeof(double) + sizeof(Contribution))
        if top == NULL:
            return False
        cdef Contribution* rest = <Contribution*>(
            self.front.kernels.pack_rest(&self.front.dense, <double*>top) + (delayed + 1) // 2)
        for i in range(delayed):
            (<int*>rest - delayed)[i] = self.front.rows[done + i]
        rest[0] = Contribution(places, self.stack.used, delayed, size)
        self.stack.used = <char*>(rest + 1) - self.stack.data
        return True

    cdef inline char* reserve(self, Buffer* buffer, size_t size) noexcept nogil:
        """The end of the buffer, with room for so many bytes; or NULL."""
        cdef char* grown
        cdef size_t capacity
        if buffer.used + size > buffer.capacity:
            capacity = max(buffer.used + size, buffer.capacity + buffer.capacity // 2)
            if buffer == &self.numbers:
                capacity = max(capacity, <size_t>(HEADROOM * self.tree.numbers + PADDING * self.n) * sizeof(double))
            grown = <char*>realloc(buffer.data, capacity)
            if grown == NULL:
                self.out_of_memory = True
                return NULL
            prefer_huge_pages(grown, capacity)
            buffer.data, buffer.capacity = grown, capacity
        return buffer.data + buffer.used
