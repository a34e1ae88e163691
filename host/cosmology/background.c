#include "cosmology/background.h"

#include <math.h>

bf_background bf_background_of(const bf_config *config) {
    return (bf_background){config->cosmology.omega_m, config->cosmology.omega_k,
                           config->cosmology.w0, config->cosmology.wa, bf_radiation_of(config)};
}

double bf_omega_cb(const bf_background *background) {
    return background->omega_m - background->radiation.omega_nu;
}

double bf_omega_lambda(const bf_background *background) {
    return 1.0 - background->omega_m - background->omega_k - background->radiation.omega_r;
}

double bf_equality(const bf_background *background) {
    return bf_radiation_at(&background->radiation, 0.0).density / bf_omega_cb(background);
}

/* Dark energy's part of a^3 H^2. */
static double dark_energy(const bf_background *b, double log_a) {
    const double today = bf_omega_lambda(b);
    if (fabs(today) < 1e-15) {
        return 0.0;
    }
    return today * exp(-3.0 * (b->w0 + b->wa) * log_a + 3.0 * b->wa * expm1(log_a));
}

bf_expansion bf_expansion_at(const bf_background *background, double log_a) {
    const double a = exp(log_a), w = background->w0 + background->wa * (1.0 - a);
    const double curvature = background->omega_k * a, dark = dark_energy(background, log_a);
    const bf_radiation_state hot = bf_radiation_at(&background->radiation, a);
    const double total = background->omega_m + curvature + dark + hot.density / a;
    const double pull = curvature - 3.0 * w * dark - 3.0 * hot.pressure / a;
    return (bf_expansion){.total = total,
                          .clustering = bf_omega_cb(background),
                          .hubble_slope = -1.5 + 0.5 * pull / total};
}

double bf_hubble(const bf_background *background, double a) {
    return sqrt(bf_expansion_at(background, log(a)).total / (a * a * a));
}

double bf_poisson_factor(const bf_background *background) {
    return 1.5 * bf_omega_cb(background);
}

bf_status bf_background_check(const bf_background *background) {
    if (!(bf_omega_cb(background) > 0.0)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.m_nu gives Omega_nu = %.3g, more than all the matter: "
                       "cosmology.omega_m = %g includes the neutrinos; give the sum of their "
                       "masses in eV, such as 0.06",
                       background->radiation.omega_nu, background->omega_m);
    }
    if (!(fabs(dark_energy(background, BF_EARLIEST_LOG_A)) < 1e-11 * background->omega_m)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "with cosmology.w0 + cosmology.wa = %g the early universe is not matter "
                       "dominated; make the sum lower than -0.05",
                       background->w0 + background->wa);
    }
    return BF_OK;
}
