#include "cosmology/primordial.h"

#include "internal/portable.h"

#include <math.h>

double bf_potential_power(const bf_primordial *primordial, double k) {
    const double curvature =
        primordial->A_s * pow(k * primordial->h / BF_PIVOT_WAVENUMBER, primordial->n_s - 1.0);
    return 9.0 / 25.0 * 2.0 * BF_PI * BF_PI * curvature / (k * k * k);
}

bf_status bf_large_scale_growth(const bf_config *config, double *D) {
    const bf_background cold = {.omega_m = config->cosmology.omega_m,
                                .omega_k = config->cosmology.omega_k,
                                .w0 = config->cosmology.w0,
                                .wa = config->cosmology.wa};
    bf_growth *growth = NULL;
    const bf_status status = bf_growth_create(&cold, &growth);
    *D = status == BF_OK ? bf_epoch_at(growth, 1.0).D : NAN;
    bf_growth_destroy(growth);
    return status;
}

double bf_implied_amplitude(const bf_config *config, double D, double k,
                            double power_over_transfer) {
    const bf_primordial unit = {1.0, config->cosmology.n_s, config->cosmology.h};
    const double poisson = 2.0 / 3.0 * pow(BF_HUBBLE_LENGTH * k, 2) * D / config->cosmology.omega_m;
    return power_over_transfer / (poisson * poisson * bf_potential_power(&unit, k));
}

bf_status bf_check_primordial(const bf_config *config) {
    if (config->cosmology.A_s > 0.01) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.A_s = %g looks like 1e9 A_s, ln(1e10 A_s) or sigma8; the key is "
                       "A_s itself, about 2.1e-9",
                       config->cosmology.A_s);
    }
    return BF_OK;
}

void bf_describe_non_gaussianity(const bf_config *config, const bf_primordial *primordial,
                                 bf_reporter *reporter) {
    if (config->ic.f_nl == 0.0) {
        return;
    }
    bf_note(reporter, "non-Gaussianity: f_NL = %g, for A_s = %.4g (%s) and n_s = %g",
            config->ic.f_nl, primordial->A_s,
            isnan(config->cosmology.A_s) ? "from the spectrum's large scales" : "cosmology.A_s",
            primordial->n_s);
}
