/* Values that are plausible as another quantity. Each may also be meant, so each is a warning. */
#include "cosmology/quantities.h"

#include "base/units.h"
#include "cosmology/sigma8.h"
#include "cosmology/spectrum_keys.h"

static bool is_between(double value, double low, double high) {
    return value >= low && value <= high;
}

/* Planck's Omega_b h^2 is 0.0224, Omega_c h^2 0.120 and Omega_m h^2 0.143. */
static void question_densities(const bf_config *config, const bf_effects *effects,
                               bf_reporter *reporter) {
    const double h2 = config->cosmology.h * config->cosmology.h;
    const double matter = config->cosmology.omega_m, baryons = config->cosmology.omega_b;
    const double curvature = config->cosmology.omega_k;
    if (is_between(baryons, 0.018, 0.027) && baryons * h2 < 0.017 &&
        bf_has_effect(effects, "cosmology.omega_b")) {
        bf_warn(reporter,
                "cosmology.omega_b = %g looks like Omega_b h^2, as in CLASS and CAMB; the key is "
                "Omega_b, which would then be %.4g",
                baryons, baryons / h2);
    }
    if (is_between(matter, 0.11, 0.16) && matter * h2 < 0.1 && config->start != BF_FROM_SNAPSHOT) {
        bf_warn(reporter,
                "cosmology.omega_m = %g looks like Omega_m h^2 or Omega_c h^2; the key is Omega_m, "
                "which would then be %.4g, plus omega_b if the baryons were left out",
                matter, matter / h2);
    }
    if (curvature > 0.5 && fabs(1.0 - matter - curvature) < 0.06) {
        bf_warn(reporter,
                "cosmology.omega_k = %g looks like Omega_Lambda, and makes an open universe with "
                "next to no dark energy; for a flat one leave the key out",
                curvature);
    }
}

/* Oscillations need m_nu >= 0.058 eV, which is Omega_nu h^2 = 0.00062. With one or two massive
 * neutrinos, CLASS's N_ur is 2.03 or 1.02. */
static void question_radiation(const bf_config *config, bf_reporter *reporter) {
    const double m_nu = config->cosmology.m_nu, n_eff = config->cosmology.n_eff;
    if (is_between(m_nu, 5e-4, 7e-3)) {
        bf_warn(reporter,
                "cosmology.m_nu = %g looks like Omega_nu or Omega_nu h^2; the key is the sum of "
                "the masses in eV, 93.14 Omega_nu h^2",
                m_nu);
    }
    if (m_nu > 0.0 && (is_between(n_eff, 2.02, 2.05) || is_between(n_eff, 1.01, 1.05))) {
        bf_warn(reporter,
                "cosmology.n_eff = %g looks like CLASS's N_ur; the key counts the massive "
                "neutrinos too, and is usually 3.044",
                n_eff);
    }
    if (config->cosmology.radiation && bf_start_needs_spectrum(config) && !bf_has_table(config) &&
        (fabs(config->cosmology.t_cmb - BF_T_CMB) > 0.03 || fabs(n_eff - 3.044) > 0.1)) {
        bf_warn(reporter,
                "cosmology.t_cmb = %g and cosmology.n_eff = %g change the expansion, but the "
                "built-in spectrum has the standard values; give an ic.spectrum made with these",
                config->cosmology.t_cmb, n_eff);
    }
}

/* Planck's A_s is 2.1e-9, and ln(1e10 A_s) is 3.04. */
static void question_sigma8(double sigma8, bf_reporter *reporter) {
    const char *quantity = is_between(sigma8, 1e-10, 1e-8) ? "A_s"
                           : is_between(sigma8, 1.7, 2.5)  ? "1e9 A_s"
                           : is_between(sigma8, 2.5, 3.5)  ? "ln(1e10 A_s)"
                                                           : NULL;
    if (quantity != NULL) {
        bf_warn(
            reporter,
            "cosmology.sigma8 = %g looks like %s, which is another quantity; give sigma8 "
            "today, about 0.8, or leave the key out and give cosmology.A_s with a transfer table",
            sigma8, quantity);
    } else if (sigma8 < BF_LEAST_SIGMA8 || sigma8 > BF_MOST_SIGMA8) {
        bf_warn(reporter,
                "cosmology.sigma8 = %g is far from the observed 0.8; the key is the linear "
                "amplitude at z = 0, whenever the run starts",
                sigma8);
    }
}

/* A list of scale factors in time order rises to 1. So may a few low redshifts. */
static void question_times(const char *key, const bf_list *list, bf_reporter *reporter) {
    const int count = list->count;
    bool rises = count >= 2 && list->values[0] > 0.0 && list->values[count - 1] == 1.0;
    for (int i = 1; i < count; i++) {
        rises &= list->values[i] > list->values[i - 1];
    }
    if (rises && (count >= 4 || list->values[0] <= (count == 3 ? 0.25 : 0.1))) {
        bf_warn(reporter,
                "%s rises from %g to 1, as scale factors do; the key takes redshifts, z = 1/a - 1, "
                "and today is 0; if these are redshifts, list them in time order",
                key, list->values[0]);
    }
}

static void question_box(const bf_config *config, bf_reporter *reporter) {
    if (config->box.size > 3e4) {
        bf_warn(reporter,
                "box.size = %g Mpc/h is wider than the observable universe; was that "
                "meant in kpc/h?",
                config->box.size);
    }
    const double last = config->output.redshifts.values[config->output.redshifts.count - 1];
    if (config->box.size <= 5.0 && last < 2.0) {
        bf_warn(reporter,
                "box.size = %g Mpc/h is non-linear as a whole by z = %g; was that meant in Gpc/h?",
                config->box.size, last);
    }
}

void bf_warn_of_mistaken_quantities(const bf_config *config, const bf_config *as_given,
                                    const bf_effects *effects, bf_reporter *reporter) {
    question_densities(config, effects, reporter);
    question_radiation(config, reporter);
    if (bf_has_effect(effects, "cosmology.sigma8")) {
        question_sigma8(config->cosmology.sigma8, reporter);
    }
    if (config->cosmology.n_s != 0.0 && fabs(config->cosmology.n_s) < 0.1 &&
        bf_has_effect(effects, "cosmology.n_s")) {
        bf_warn(reporter,
                "cosmology.n_s = %g looks like the tilt, n_s - 1; the key is n_s, about 0.96",
                config->cosmology.n_s);
    }
    question_times("output.redshifts", &as_given->output.redshifts, reporter);
    if (bf_has_effect(effects, "time.boundaries")) {
        question_times("time.boundaries", &config->time.boundaries, reporter);
    }
    question_box(config, reporter);
}
