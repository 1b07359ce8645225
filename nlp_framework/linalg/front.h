/* A frontal matrix, and the table of the kernels that work on it. */
#ifndef NLP_FRONT_H
#define NLP_FRONT_H
#include <stddef.h>

/* The lower triangle, by columns. Rows from `size` up to a multiple of four are zero, and what lies above the diagonal
   means nothing. The first `done` columns hold L. The last `pending` of those have yet to update the rest. */
typedef struct {
    double *matrix;
    double *panel; /* the pending columns of L D, and then the candidates for the next pivot */
    double *terms; /* by row, the sum of the sizes of all that went into its diagonal entry */
    ptrdiff_t ld;
    int size, done, pending;
} Dense;

typedef struct {
    void (*clear)(Dense *front);
    double (*column)(const Dense *front, int j, double *out, double *diagonal);
    void (*single)(Dense *front, double inverse);
    void (*pair)(Dense *front, double first, double cross, double second);
    void (*update)(Dense *front);
    double *(*pack_factor)(const Dense *front, double *out);
    double *(*pack_rest)(const Dense *front, double *out);
    void (*forward)(int fronts, const int *rows, const double *numbers, double *x, double *work);
    void (*backward)(int fronts, const int *rows_end, const double *numbers_end, double *x, double *work);
} FrontKernels;

#endif
