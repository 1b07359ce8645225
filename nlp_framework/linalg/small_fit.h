/* The steps from a small fit's factor to the next, unrolled as in small.h. small_fit.pxd says what each does. */
#ifndef NLP_SMALL_FIT_H
#define NLP_SMALL_FIT_H
#include "small.h"

/* Each row is eliminated before its root is taken, so that no later row waits for that. */
SMALL_INLINE void eliminate_of(int n, const double *restrict gram, double *restrict r) {
    const int ld = n + 1;
    FROM(j, 0, n + 1) { FROM(i, j, n + 1) r[j * ld + i] = gram[i * (i + 1) / 2 + j]; }
    FROM(j, 0, n) {
        double *row = r + j * ld;
        const double pivot = row[j] > 0 ? row[j] : 0, inverse = pivot > 0 ? 1 / pivot : 0;
        FROM(k, j + 1, n + 1) { FROM(i, k, n + 1) r[k * ld + i] -= row[k] * inverse * row[i]; }
        row[j] = sqrt(pivot);
        FROM(i, j + 1, n + 1) row[i] *= row[j] * inverse;
    }
    r[n * ld + n] = sqrt(r[n * ld + n] > 0 ? r[n * ld + n] : 0);
}

static inline void eliminate(int n, const double *gram, double *r) {
    BY_ORDER(n, eliminate_of, gram, r)
    if (n > SMALL) eliminate_of(n, gram, r);
}

SMALL_INLINE void copy_with_squares_of(int n, const double *restrict r, double *restrict out, double *restrict squares) {
    FROM(j, 0, n + 1) {
        double square = 0;
        FROM(i, 0, j + 1) square += r[i * (n + 1) + j] * (out[i * (n + 1) + j] = r[i * (n + 1) + j]);
        if (j < n) squares[j] = square;
    }
}

SMALL_INLINE void scale_columns_of(int n, const double *restrict r, const double *restrict units, double *restrict out) {
    FROM(j, 0, n + 1) { FROM(i, 0, j + (j < n)) out[i * (n + 1) + j] = r[i * (n + 1) + j] * (j < n ? units[j] : 1); }
}

/* Householder's reflections, as in the kernel `fold`. Row i of the ridge fills in from column i. */
SMALL_INLINE void fold_ridge_of(int n, const double *restrict r, long ld, double root, double *restrict out) {
    double below[SMALL][SMALL + 1];
    FROM(k, 0, n) {
        const double alpha = r[k * ld + k];
        double square = alpha * alpha + root * root;
        FROM(i, 0, k) square += below[i][k] * below[i][k];
        const double beta = -copysign(sqrt(square), alpha), head = alpha - beta, scale = 1 / (beta * head);
        out[k * ld + k] = beta;
        FROM(j, k + 1, n + 1) {
            double w = head * r[k * ld + j];
            FROM(i, 0, k) w += below[i][k] * below[i][j];
            w *= scale;
            out[k * ld + j] = r[k * ld + j] + head * w;
            FROM(i, 0, k) below[i][j] += w * below[i][k];
            below[k][j] = w * root;
        }
    }
}

#define small_copy_with_squares(n, ...) BY_ORDER(n, copy_with_squares_of, __VA_ARGS__)
#define small_scale_columns(n, ...) BY_ORDER(n, scale_columns_of, __VA_ARGS__)
#define small_fold_ridge(n, ...) BY_ORDER(n, fold_ridge_of, __VA_ARGS__)

#endif
