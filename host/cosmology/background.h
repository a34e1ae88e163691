/* The expansion history, with H0 = 1:
 *
 *     H^2 = Or(a) a^-4 + Om a^-3 + Ok a^-2 + Ode a^(-3 (1 + w0 + wa)) exp(3 wa (a - 1)).
 *
 * Om includes the rest mass of the neutrinos, which does not cluster here. Or(a) is photons,
 * massless neutrinos and the kinetic energy of the massive ones, or 0 without radiation.
 *
 * Growth, step weights, distances and redshift space all take it from here. */
#ifndef BF_COSMOLOGY_BACKGROUND_H
#define BF_COSMOLOGY_BACKGROUND_H

#include "cosmology/radiation.h"

typedef struct {
    double omega_m, omega_k, w0, wa;
    bf_radiation radiation;
} bf_background;

/* The background at one time. Densities are multiplied by a^3, which keeps matter's constant. */
typedef struct {
    double total;        /* a^3 H^2 */
    double clustering;   /* the part that sources gravity */
    double hubble_slope; /* d ln H / d ln a */
} bf_expansion;

/* The growing modes while cold matter dominates: the limits of E/D^2, Ga/D^3, Gb/D^3 and Gc/D^3. */
#define BF_EARLY_E (-3.0 / 7.0)
#define BF_EARLY_GA (-1.0 / 3.0)
#define BF_EARLY_GB (10.0 / 21.0)
#define BF_EARLY_GC (1.0 / 7.0)
/* The ln a by which the limits for a -> 0 must have been reached. */
#define BF_EARLIEST_LOG_A (-200.0)

bf_background bf_background_of(const bf_config *config);
/* Refuses one with no cold matter, or whose dark energy does not fade before matter as a -> 0. */
bf_status bf_background_check(const bf_background *background);
/* Today's density of cold matter and baryons, which is what the particles weigh. */
double bf_omega_cb(const bf_background *background);
/* Dark energy's density today. */
double bf_omega_lambda(const bf_background *background);
/* The scale factor at which the early radiation would weigh as much as the cold matter, or 0. */
double bf_equality(const bf_background *background);
bf_expansion bf_expansion_at(const bf_background *background, double log_a);
/* H / H0; NAN where H^2 < 0. */
double bf_hubble(const bf_background *background, double a);
/* The (3/2) Ocb of Poisson's equation, laplace Phi = (3/2) Ocb delta / a. */
double bf_poisson_factor(const bf_background *background);

#endif
