/* A calibrated factor on Green's function that restores the power which the mesh and the particle
 * lattice lose. It depends on x = k d, for the particle spacing d, and on u, the r.m.s. of the
 * linear density below the lattice's Nyquist wavenumber at that time:
 *
 *     S = 1 + sum_ij c_ij B_i(u / (1 + u)) B_j(x^2 / (x^2 + x0^2)),    j > 0.
 *
 * The B are Bernstein's polynomials, which are positive and sum to 1: so S lies between 1 and the
 * 1 + c_ij for any u and x. It is 1 + O(x^2) on large scales, which keep their growth.
 * bench/calibration.py fits the c_ij. */
#ifndef BF_SIMULATION_SHARPENING_H
#define BF_SIMULATION_SHARPENING_H

#include "config/config.h"

/* How many i and j there are. */
enum { BF_SHARPEN_TIMES = 4, BF_SHARPEN_SHAPES = 5 };

typedef struct {
    bool is_on;
    int64_t side; /* of the lattice */
    double c[BF_SHARPEN_TIMES][BF_SHARPEN_SHAPES];
} bf_sharpening;

/* By force.sharpen and its two keys. Refuses a force that it was not calibrated for. */
bf_status bf_sharpening_of(const bf_config *config, bf_sharpening *sharpening);
/* Multiplies factors[|m|^2], for integer wave vectors m and |m|^2 < count, by S. */
void bf_sharpen(const bf_sharpening *sharpening, double u, int64_t count, double *factors);

#endif
