/* The expansion history, with H0 = 1 and no radiation:
 *
 *     H^2 = Om a^-3 + Ok a^-2 + Ode a^(-3 (1 + w0 + wa)) exp(3 wa (a - 1)).
 *
 * Growth, step weights, distances and redshift space all take it from here. */
#ifndef BF_COSMOLOGY_BACKGROUND_H
#define BF_COSMOLOGY_BACKGROUND_H

#include "config/config.h"

typedef struct {
    double omega_m, omega_k, w0, wa;
} bf_background;

/* The background at one time. Densities are multiplied by a^3, so they stay finite as a -> 0. */
typedef struct {
    double total;        /* a^3 H^2 */
    double clustering;   /* the part that sources gravity */
    double hubble_slope; /* d ln H / d ln a */
} bf_expansion;

/* The growing modes as a -> 0, when matter dominates: the limits of E/D^2, Ga/D^3, Gb/D^3 and
 * Gc/D^3, with D -> a. */
#define BF_EARLY_E (-3.0 / 7.0)
#define BF_EARLY_GA (-1.0 / 3.0)
#define BF_EARLY_GB (10.0 / 21.0)
#define BF_EARLY_GC (1.0 / 7.0)
/* The ln a by which those limits must have been reached. */
#define BF_EARLIEST_LOG_A (-200.0)

bf_background bf_background_of(const bf_config *config);
/* Refuses one that does not start matter dominated. */
bf_status bf_background_check(const bf_background *background);
/* Dark energy's density today. */
double bf_omega_lambda(const bf_background *background);
bf_expansion bf_expansion_at(const bf_background *background, double log_a);
/* H / H0; NAN where H^2 < 0. */
double bf_hubble(const bf_background *background, double a);
/* The (3/2) Om of Poisson's equation, laplace Phi = (3/2) Om delta / a. */
double bf_poisson_factor(const bf_background *background);
/* The limit of conformal time over sqrt(a), as a -> 0. */
double bf_early_conformal_time(const bf_background *background);

#endif
