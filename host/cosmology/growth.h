/* The growth functions of Lagrangian perturbation theory, and distances, with H0 = 1. */
#ifndef BF_COSMOLOGY_GROWTH_H
#define BF_COSMOLOGY_GROWTH_H

#include "base/units.h"
#include "cosmology/background.h"

/* All that is needed of one moment. A leading d is d/dD. They are those of cold matter, with
 * radiation and neutrinos smooth. D -> a + (2/3) a_eq as a -> 0: it is not 1 today.
 *
 * At the Big Bang the particles are on Zel'dovich's paths, psi = D psi1 and v = psi1, so all but D
 * and f are 0. With radiation they are at rest there, whatever v is: F = f = 0. */
typedef struct {
    double a;
    double D, f;
    double F; /* a^3 H dD/da: the peculiar velocity is 100 F v / a km/s, with v = dx/dD */
    double E, dE;
    double Ga, Gb, Gc, dGa, dGb, dGc;
} bf_epoch;

typedef struct bf_growth bf_growth;

/* Refuses a background that has H^2 <= 0 on the way, or fails bf_background_check. */
bf_status bf_growth_create(const bf_background *background, bf_growth **growth);
void bf_growth_destroy(bf_growth *growth);
const bf_background *bf_growth_background(const bf_growth *growth);

/* These cannot fail, may be called from any thread, and hold for 0 <= a <= 1. */
bf_epoch bf_epoch_at(const bf_growth *growth, double a);
double bf_scale_factor_at(const bf_growth *growth, double D);
/* The radial comoving distance to a > 0, in Mpc/h. */
double bf_comoving_distance(const bf_growth *growth, double a);
/* Its inverse; INFINITY beyond the horizon. */
double bf_redshift_at_distance(const bf_growth *growth, double distance);

/* The peculiar velocity in km/s of v = dx/dD = 1 Mpc/h. */
static inline double bf_velocity_factor(const bf_epoch *epoch) {
    return BF_HUBBLE_CONSTANT * epoch->F / epoch->a;
}

#endif
