#include "cosmology/spectrum_keys.h"

#include <math.h>

static bf_status check_amplitude(const bf_config *config) {
    if (config->cosmology.A_s > 0.01) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.A_s = %g looks like 1e9 A_s, ln(1e10 A_s) or sigma8; the key is "
                       "A_s itself, about 2.1e-9",
                       config->cosmology.A_s);
    }
    return BF_OK;
}

static bf_status check_baryons(const bf_config *config, const bf_growth *growth) {
    const double omega_cb = bf_omega_cb(bf_growth_background(growth));
    if (config->cosmology.omega_b >= omega_cb) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.m_nu = %g leaves %.4g of cosmology.omega_m for cold dark matter "
                       "and baryons, but cosmology.omega_b is %g; lower either, or raise omega_m",
                       config->cosmology.m_nu, omega_cb, config->cosmology.omega_b);
    }
    return BF_OK;
}

static bf_status check_fit(const bf_config *config) {
    if (config->cosmology.m_nu > 0.0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.m_nu = %g needs a table, since the built-in fit has no massive "
                       "neutrinos; give ic.spectrum, the spectrum of cold dark matter and baryons "
                       "from CAMB or CLASS, as tools/camb_table.py --m-nu %g writes it",
                       config->cosmology.m_nu, config->cosmology.m_nu);
    }
    if (!isnan(config->cosmology.A_s)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.A_s needs a table, since the built-in fit is good to a few "
                       "per cent only; give a CAMB or CLASS transfer table as ic.spectrum, "
                       "or cosmology.sigma8 in place of cosmology.A_s");
    }
    return BF_OK;
}

bf_status bf_check_spectrum_keys(const bf_config *config, const bf_growth *growth) {
    bf_status status = check_amplitude(config);
    /* A field or a snapshot only borrows the fit for its checks, for which it is good enough. */
    if (status == BF_OK && !bf_has_table(config) && bf_start_needs_spectrum(config)) {
        status = check_fit(config);
    }
    if (status == BF_OK && config->cosmology.m_nu > 0.0) {
        status = check_baryons(config, growth);
    }
    return status;
}
