/* The primordial spectrum, and its trace in today's on large scales. With k in h/Mpc, Bardeen's
 * potential Phi = (3/5) zeta has
 *
 *     P_Phi = (9/25) 2 pi^2 A_s k^-3 (k h / 0.05)^(n_s - 1),
 *
 * and gives the density
 *
 *     delta = (2/3) (c k / H0)^2 T(k) D Phi / Om,
 *
 * where T -> 1 as k -> 0, and D = a while matter dominates. */
#ifndef BF_COSMOLOGY_PRIMORDIAL_H
#define BF_COSMOLOGY_PRIMORDIAL_H

#include "cosmology/growth.h"

typedef struct {
    double A_s, n_s, h;
} bf_primordial;

/* P_Phi, in (Mpc/h)^3. */
double bf_potential_power(const bf_primordial *primordial, double k);
/* The D of that equation today. Modes so long feel the neutrinos as cold matter, and come through
 * the radiation era as T says, so it is that of the same universe without either. */
bf_status bf_large_scale_growth(const bf_config *config, double *D);
/* The A_s that gives today's P(k) / T^2(k). */
double bf_implied_amplitude(const bf_config *config, double D, double k,
                            double power_over_transfer);

/* Notes the potential that ic.f_nl acts on, and warns if it is no longer nearly Gaussian. */
void bf_describe_non_gaussianity(const bf_config *config, const bf_primordial *primordial,
                                 bf_reporter *reporter);

#endif
