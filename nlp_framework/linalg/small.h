/* The kernels of dense.pyx for matrices of order SMALL or less, where a loop's control costs more than its arithmetic.
   Each is compiled once for every order, with its loops unrolled and its vectors in registers. The operations and
   their order are those of the general loops, and so is every bit of the result. */
#ifndef NLP_SMALL_H
#define NLP_SMALL_H
#include <math.h>

enum { SMALL = 10 };

#define SMALL_INLINE static inline __attribute__((always_inline))
#define FROM(i, first, end) _Pragma("GCC unroll 10") for (int i = first; i < end; i++)
#define DOWN_FROM(i, last) _Pragma("GCC unroll 10") for (int i = last; i >= 0; i--)
#define AT_ORDER(n, body, ...) case n: body(n, __VA_ARGS__); break;
#define BY_ORDER(n, ...) \
    switch (n) { \
        AT_ORDER(1, __VA_ARGS__) AT_ORDER(2, __VA_ARGS__) AT_ORDER(3, __VA_ARGS__) AT_ORDER(4, __VA_ARGS__) \
        AT_ORDER(5, __VA_ARGS__) AT_ORDER(6, __VA_ARGS__) AT_ORDER(7, __VA_ARGS__) AT_ORDER(8, __VA_ARGS__) \
        AT_ORDER(9, __VA_ARGS__) AT_ORDER(10, __VA_ARGS__) \
    }

SMALL_INLINE void multiply_of(int n, int rows, const double *a, long ld, const double *x, double *out) {
    double v[SMALL];
    FROM(j, 0, n) v[j] = x[j];
    for (int i = 0; i < rows; i++, a += ld) {
        double total = 0;
        FROM(j, 0, n) total += a[j] * v[j];
        out[i] = total;
    }
}

SMALL_INLINE void combine_of(int n, int rows, const double *a, long ld, const double *weights, double *out) {
    double total[SMALL];
    FROM(j, 0, n) total[j] = 0;
    for (int i = 0; i < rows; i++, a += ld) {
        FROM(j, 0, n) total[j] += weights[i] * a[j];
    }
    FROM(j, 0, n) out[j] = total[j];
}

SMALL_INLINE void solve_upper_of(int n, const double *r, long ld, double *x) {
    double v[SMALL];
    DOWN_FROM(i, n - 1) {
        double total = 0;
        FROM(j, i + 1, n) total += r[i * ld + j] * v[j];
        x[i] = v[i] = (x[i] - total) / r[i * ld + i];
    }
}

SMALL_INLINE void solve_lower_of(int n, const double *r, long ld, double *x) {
    double v[SMALL];
    FROM(j, 0, n) v[j] = x[j];
    FROM(i, 0, n) {
        x[i] = v[i] /= r[i * ld + i];
        FROM(j, i + 1, n) v[j] -= v[i] * r[i * ld + j];
    }
}

SMALL_INLINE void multiply_upper_of(int n, const double *r, long ld, const double *x, double *out) {
    double v[SMALL];
    FROM(j, 0, n) v[j] = x[j];
    FROM(i, 0, n) {
        double total = 0;
        FROM(j, i, n) total += r[i * ld + j] * v[j];
        out[i] = total;
    }
}

SMALL_INLINE void multiply_lower_of(int n, const double *r, long ld, const double *x, double *out) {
    double total[SMALL];
    DOWN_FROM(i, n - 1) {
        total[i] = x[i] * r[i * ld + i];
        FROM(j, i + 1, n) total[j] += x[i] * r[i * ld + j];
    }
    FROM(j, 0, n) out[j] = total[j];
}

typedef double (*Givens)(double a, double b, double *c, double *s);

/* Each rotation leaves one of its two rows final, and hands the other to the next. */
SMALL_INLINE void update_factor_of(int n, double *r, long ld, const double *u, const double *v, Givens givens) {
    double row[SMALL], below[SMALL], c, s, length = u[n - 1];
    row[n - 1] = r[(n - 1) * (ld + 1)];
    DOWN_FROM(i, n - 2) {
        double *upper = r + i * ld;
        length = givens(u[i], length, &c, &s);
        row[i] = c * upper[i], below[i] = s * upper[i];
        FROM(j, i + 1, n) {
            double a = upper[j], b = row[j];
            row[j] = c * a + s * b, upper[ld + j] = s * a - c * b;
        }
    }
    FROM(j, 0, n) row[j] += length * v[j];
    FROM(i, 0, n - 1) {
        double *upper = r + i * ld;
        upper[i] = givens(row[i], below[i], &c, &s);
        FROM(j, i + 1, n) {
            double a = row[j], b = upper[ld + j];
            upper[j] = c * a + s * b, row[j] = s * a - c * b;
        }
    }
    r[(n - 1) * (ld + 1)] = row[n - 1];
}

#define small_multiply(n, ...) BY_ORDER(n, multiply_of, __VA_ARGS__)
#define small_combine(n, ...) BY_ORDER(n, combine_of, __VA_ARGS__)
#define small_solve_upper(n, ...) BY_ORDER(n, solve_upper_of, __VA_ARGS__)
#define small_solve_lower(n, ...) BY_ORDER(n, solve_lower_of, __VA_ARGS__)
#define small_multiply_upper(n, ...) BY_ORDER(n, multiply_upper_of, __VA_ARGS__)
#define small_multiply_lower(n, ...) BY_ORDER(n, multiply_lower_of, __VA_ARGS__)
#define small_update_factor(n, ...) BY_ORDER(n, update_factor_of, __VA_ARGS__)

#endif
