/* Linear algebra on several small least-squares problems at once, one in each lane of a vector. lanes.pxd says what
   each kernel does. */
#ifndef NLP_LANES_H
#define NLP_LANES_H

#include "kernels.h"

enum { ABREAST = 8 };

typedef struct {
    double terms[ABREAST], size[ABREAST], slope[ABREAST], least[ABREAST], largest[ABREAST], left[ABREAST];
} Survey;

typedef struct {
    double decrease[ABREAST], length[ABREAST], shrinkage[ABREAST], independence[ABREAST], relative[ABREAST];
} Solution;

typedef struct {
    void (*gram)(int columns, int length, const double *block, int stride, int fresh, double *gram);
    void (*total)(int n, const double *a, double *out);
    void (*survey)(int n, const double *gram, const double *x, const double *kept, double *scales, Survey *found);
    void (*solve)(int n, const double *gram, const double *x, const double *scales, const double *damping,
                  double *factor, double *step, Solution *found);
    void (*invert)(int n, const double *factor, double *work, double *diagonal);
    void (*multiply)(int n, const double *gram, const double *v, double *out);
    void (*dot)(int n, const double *a, const double *b, double *out);
    void (*add)(int n, const double *a, const double *t, const double *b, double *out);
    void (*choose)(int n, const double *wanted, const double *a, double *out);
    BlockKernel block[OP_COUNT * SHAPES];
    const ChainKernel *chain;
} LaneKernels;

#endif
