/* A smooth function of the wavenumber, kept at nodes that are evenly spaced in ln k. It is cubic
 * between them and constant beyond their ends; a constant is reproduced exactly. */
#ifndef BF_BASE_PROFILE_H
#define BF_BASE_PROFILE_H

#include <stdint.h>

/* From 1e-6 to 1e3 h/Mpc, 14 to a decade. */
enum { BF_PROFILE_NODES = 127 };

typedef struct {
    double at[BF_PROFILE_NODES];
} bf_profile;

/* Wavenumbers are in h/Mpc. */
double bf_profile_wavenumber(int node);
double bf_profile_at(const bf_profile *profile, double k);
bf_profile bf_constant_profile(double value);
bf_profile bf_profile_ratio(const bf_profile *numerator, const bf_profile *denominator);
/* Sets radial[|m|^2], for |m|^2 < count, to the profile at k = 2 pi |m| / box. */
void bf_profile_tabulate(const bf_profile *profile, double box, int64_t count, double *radial);

#endif
