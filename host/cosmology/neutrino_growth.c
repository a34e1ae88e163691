/* The source of gravity is S = 1 + (Onu / Ocb) delta_nu / delta_cb times that of the cold matter.
 * For R = D(k, a) / D and V = dD(k, a) / dD, the growth equation with this source is
 *
 *     dR / dln a = f (V - R)        dV / dln a = (s / f) (S R - V),      s = (3/2) Ocb / (a^3 H^2).
 *
 * At the Big Bang the neutrinos stream freely on all scales, so R = V = 1. */
#include "cosmology/neutrino_growth.h"

#include "base/process.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <math.h>
#include <string.h>

enum { NODES = BF_PROFILE_NODES };

/* So deep in the radiation era that nothing has grown yet. */
static const double FIRST_A = 1e-11;

typedef struct {
    const bf_growth *growth;
    double wavenumbers[NODES];
} modes;

/* Warmer neutrinos stream further. */
static double free_streaming_wavenumber(const bf_background *background, double a) {
    const bf_radiation *neutrinos = &background->radiation;
    return 0.911 * sqrt(background->omega_m * a) * neutrinos->m_nu / 3.0 / neutrinos->temperature;
}

static double neutrinos_over_cold(double x) {
    return 1.0 / (1.0 + x + x * x);
}

double bf_total_over_cold(const bf_background *background, double k, double a) {
    const double f_nu = background->radiation.omega_nu / background->omega_m;
    if (f_nu == 0.0) {
        return 1.0;
    }
    return 1.0 - f_nu + f_nu * neutrinos_over_cold(k / free_streaming_wavenumber(background, a));
}

bf_profile bf_total_over_cold_profile(const bf_background *background, double a) {
    bf_profile ratio;
    for (int node = 0; node < NODES; node++) {
        ratio.at[node] = bf_total_over_cold(background, bf_profile_wavenumber(node), a);
    }
    return ratio;
}

static int equations(double log_a, const double y[], double slope[], void *parameters) {
    const modes *of = parameters;
    const bf_background *background = bf_growth_background(of->growth);
    const bf_expansion now = bf_expansion_at(background, log_a);
    const double a = exp(log_a), f = bf_epoch_at(of->growth, a).f;
    const double s = 1.5 * now.clustering / now.total;
    const double share = background->radiation.omega_nu / now.clustering;
    const double k_fs = free_streaming_wavenumber(background, a);
    for (int node = 0; node < NODES; node++) {
        const double R = y[node], V = y[NODES + node];
        const double S = 1.0 + share * neutrinos_over_cold(of->wavenumbers[node] / k_fs);
        slope[node] = f * (V - R);
        slope[NODES + node] = s / f * (S * R - V);
    }
    return GSL_SUCCESS;
}

static bf_status integrate(modes *of, double from_a, double to_a, double y[2 * NODES]) {
    const gsl_odeiv2_system system = {equations, NULL, (size_t)2 * NODES, of};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 0.3, 1e-10, 1e-10);
    if (driver == NULL) {
        return BF_FAIL(BF_FAILED, "out of memory for the growth equations");
    }
    gsl_odeiv2_driver_set_nmax(driver, 10000);
    double log_a = log(from_a);
    const int outcome = gsl_odeiv2_driver_apply(driver, &log_a, log(to_a), y);
    gsl_odeiv2_driver_free(driver);
    if (outcome != GSL_SUCCESS) {
        return BF_FAIL(BF_BAD_INPUT,
                       "the growth with cosmology.m_nu cannot be integrated past z = %.3g; check "
                       "the [cosmology] keys",
                       expm1(-log_a));
    }
    return BF_OK;
}

bf_growing_mode bf_mode_at_big_bang(void) {
    return (bf_growing_mode){0.0, bf_constant_profile(1.0), bf_constant_profile(1.0)};
}

bf_status bf_mode_advance(const bf_growth *growth, double a, bf_growing_mode *mode) {
    const double from_a = fmax(mode->a, FIRST_A);
    mode->a = a;
    if (!bf_has_massive_neutrinos(growth) || a <= from_a) {
        return BF_OK;
    }
    modes of = {.growth = growth};
    for (int node = 0; node < NODES; node++) {
        of.wavenumbers[node] = bf_profile_wavenumber(node);
    }
    double y[2 * NODES];
    memcpy(y, mode->displacement.at, sizeof(bf_profile));
    memcpy(y + NODES, mode->velocity.at, sizeof(bf_profile));
    bf_enter_gsl();
    const bf_status status = integrate(&of, from_a, a, y);
    bf_leave_gsl();
    memcpy(mode->displacement.at, y, sizeof(bf_profile));
    memcpy(mode->velocity.at, y + NODES, sizeof(bf_profile));
    return status;
}

bf_status bf_mode_at(const bf_growth *growth, double a, bf_growing_mode *mode) {
    *mode = bf_mode_at_big_bang();
    return bf_mode_advance(growth, a, mode);
}

bf_status bf_extra_growth(const bf_growth *growth, double from_a, double to_a, bf_profile *factor) {
    bf_growing_mode from, to;
    bf_status status = bf_mode_at(growth, from_a, &from);
    if (status == BF_OK) {
        status = bf_mode_at(growth, to_a, &to);
    }
    if (status == BF_OK) {
        *factor = bf_profile_ratio(&to.displacement, &from.displacement);
    }
    return status;
}
