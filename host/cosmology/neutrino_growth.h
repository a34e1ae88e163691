/* What massive neutrinos add to gravity and to linear growth, by wavenumber. They follow the cold
 * matter and baryons (cb) on scales above their free-streaming length,
 *
 *     delta_nu = delta_cb / (1 + x + x^2),    x = k / k_fs,
 *     k_fs = 0.911 sqrt(Om a) (m_nu / 3 eV) h/Mpc.
 *
 * All that is here is relative to smooth neutrinos, as in growth.h: it tends to 1 on small scales,
 * and is exactly 1 without massive neutrinos. Wavenumbers are in h/Mpc. */
#ifndef BF_COSMOLOGY_NEUTRINO_GROWTH_H
#define BF_COSMOLOGY_NEUTRINO_GROWTH_H

#include "base/profile.h"
#include "cosmology/growth.h"

/* The growing mode D(k, a) of the cold matter. */
typedef struct {
    double a;
    bf_profile displacement; /* D(k, a) / D(a) */
    bf_profile velocity;     /* dD(k, a) / dD(a) */
} bf_growing_mode;

static inline bool bf_has_massive_neutrinos(const bf_growth *growth) {
    return bf_growth_background(growth)->radiation.omega_nu > 0.0;
}

/* delta_m / delta_cb, with delta_m = (1 - f_nu) delta_cb + f_nu delta_nu. On small scales this one
 * tends to 1 - f_nu. */
double bf_total_over_cold(const bf_background *background, double k, double a);
bf_profile bf_total_over_cold_profile(const bf_background *background, double a);

bf_growing_mode bf_mode_at_big_bang(void);
/* Takes it to a later a <= 1. */
bf_status bf_mode_advance(const bf_growth *growth, double a, bf_growing_mode *mode);
/* Both of these in turn. */
bf_status bf_mode_at(const bf_growth *growth, double a, bf_growing_mode *mode);
/* The factor on D(to_a) / D(from_a), for any two times. */
bf_status bf_extra_growth(const bf_growth *growth, double from_a, double to_a, bf_profile *factor);

#endif
