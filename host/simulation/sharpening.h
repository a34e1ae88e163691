/* A calibrated factor on Green's function that restores the power which the mesh and the particle
 * lattice lose. With the particle spacing d, and the lattice's linear r.m.s. u at that time,
 *
 *     S = 1 + (2 t (1 - t) A + t^2 B) u^2 / (u^2 + u0^2),      t = (k d)^2 / ((k d)^2 + 16),
 *     A = a_0 + a_1 u + a_2 u^2 + a_3 ln(d / 4 Mpc/h),         and B likewise.
 *
 * S is 1 + O(k^2), so large scales keep their growth. On a mesh of 2N the plain force loses little
 * while the particles are near their sites. There u0 > 0 holds S back, or the result would depend
 * on how early the plain steps begin. Beyond the calibrated range, u and d count as
 * its ends. bench/accuracy/calibration.py fits the a_j and b_j. */
#ifndef BF_SIMULATION_SHARPENING_H
#define BF_SIMULATION_SHARPENING_H

#include "config/config.h"

/* The calibrated range: of d in Mpc/h, and of u today. */
#define BF_SHARPEN_LEAST_SPACING 1.5
#define BF_SHARPEN_MOST_SPACING 8.0
#define BF_SHARPEN_LEAST_RMS 0.9
#define BF_SHARPEN_MOST_RMS 2.7

/* In the order of force.sharpen_coefficients. */
typedef struct {
    double a[4], b[4], u0;
} bf_sharpen_coefficients;

typedef struct {
    bool is_on;
    double side, spacing; /* of the lattice */
    bf_sharpen_coefficients c;
} bf_sharpening;

/* The first key of the plain force, but for its mesh and precision, that is not at its default: as
 * the setting that would put it back. NULL if there is none. */
const char *bf_departure_from_default_force(const bf_config *config);
/* By force.sharpen and its two keys. Refuses a force that it was not calibrated for. */
bf_status bf_sharpening_of(const bf_config *config, bf_sharpening *sharpening);
/* Multiplies factors[|m|^2], for integer wave vectors m and |m|^2 < count, by S. */
void bf_sharpen(const bf_sharpening *sharpening, double u, int64_t count, double *factors);

#endif
