# A panel is `height` columns of a matrix, stored by rows with no gaps. A strip is `width` columns, in panels.

cdef extern from "nlp_framework/linalg/tiles.h" nogil:
    enum:
        MOST_HEIGHT, MOST_WIDTH

    # A Cholesky factorisation. Each diagonal entry gains `ridge`, and `relative` times its magnitude.
    ctypedef struct Strips:
        int n, ld
        const double* matrix
        double ridge, relative
        double* packed      # the factor R, strip after strip
        double* inverse     # of its diagonal

    ctypedef struct Tiles:
        int height, width
        # The strip of the factor that begins at column `first`. Returns its end, or the first pivot that is not
        # positive.
        int (*factor_strip)(const Strips* job, int first) noexcept nogil
        # x <- R'^-1 (x + growth e), where each entry of e is the one of 1 and -1 that makes x the larger.
        void (*forward)(const Strips* job, double* x, double growth) noexcept nogil
        void (*backward)(const Strips* job, double* x) noexcept nogil       # x <- R^-1 x
        # Applies the reflections I - tau v v', in order, to `height` rows of r stacked on panels that lie `stride`
        # apart. Reflection h has v = (e_h, column h of the panel `vectors`), and `products` has v_h'v_k for h < k.
        # The panels go on for a strip past the last column.
        void (*reflect)(int rows, int columns, const double* vectors, const double* products, const double* tau,
                        double* panels, int stride, double* r, int ld) noexcept nogil

# Those of the instruction set in use.
cdef const Tiles* selected_tiles() except NULL
