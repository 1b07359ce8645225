/* Kernels that keep a tile of a matrix in the registers. tiles.pxd says what they do. */
#ifndef NLP_TILES_H
#define NLP_TILES_H

enum { MOST_HEIGHT = 8, MOST_WIDTH = 24 };

typedef struct {
    int n, ld;
    const double *matrix;
    double ridge, relative;
    double *packed, *inverse;
} Strips;

typedef struct {
    int height, width;
    int (*factor_strip)(const Strips *job, int first);
    void (*forward)(const Strips *job, double *x, double growth);
    void (*backward)(const Strips *job, double *x);
    void (*reflect)(int rows, int columns, const double *vectors, const double *products, const double *tau,
                    double *panels, int stride, double *r, int ld);
} Tiles;

#endif
