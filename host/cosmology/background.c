#include "cosmology/background.h"

#include <math.h>

bf_background bf_background_of(const bf_config *config) {
    return (bf_background){config->cosmology.omega_m, config->cosmology.omega_k,
                           config->cosmology.w0, config->cosmology.wa};
}

double bf_omega_lambda(const bf_background *background) {
    return 1.0 - background->omega_m - background->omega_k;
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
    const double total = background->omega_m + curvature + dark;
    return (bf_expansion){.total = total,
                          .clustering = background->omega_m,
                          .hubble_slope = -1.5 + 0.5 * (curvature - 3.0 * w * dark) / total};
}

double bf_hubble(const bf_background *background, double a) {
    return sqrt(bf_expansion_at(background, log(a)).total / (a * a * a));
}

double bf_poisson_factor(const bf_background *background) {
    return 1.5 * background->omega_m;
}

double bf_early_conformal_time(const bf_background *background) {
    return 2.0 / sqrt(background->omega_m);
}

bf_status bf_background_check(const bf_background *background) {
    if (!(fabs(dark_energy(background, BF_EARLIEST_LOG_A)) < 1e-11 * background->omega_m)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "with cosmology.w0 + cosmology.wa = %g the early universe is not matter "
                       "dominated; make the sum lower than -0.05",
                       background->w0 + background->wa);
    }
    return BF_OK;
}
