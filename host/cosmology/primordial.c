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

/* The most, as a fraction of P(k): f_NL^2 times the potential's variance in an e-fold of k, times a
 * sum over the kernel's square. For the local one that grows with the range of k in the box. */
static double added_power(const bf_config *config, const bf_primordial *primordial) {
    const double sums[] = {[BF_F_NL_LOCAL] = 4.0 * log(0.5 * config->box.particles),
                           [BF_F_NL_EQUILATERAL] = 15.0,
                           [BF_F_NL_ORTHOGONAL] = 100.0};
    const double k = 4.0 * BF_PI / config->box.size;
    const double variance = k * k * k * bf_potential_power(primordial, k) / (2.0 * BF_PI * BF_PI);
    return pow(config->ic.f_nl, 2) * variance * sums[config->ic.f_nl_shape];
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
    const double added = added_power(config, primordial);
    if (added > 0.01) {
        bf_warn(reporter,
                "at second order, ic.f_nl = %g adds up to about %.2g%% to the initial power, which "
                "sigma8 and P_linear leave out",
                config->ic.f_nl, 100.0 * added);
    }
}
