#include "snapshot_input/cosmology.h"

#include "input/file_name.h"

#include <stdio.h>

/* Omega_r h^2 is 2.47e-5 for photons, and 4.18e-5 with three massless neutrinos. */
#define LEAST_RADIATION 2.2e-5
#define MOST_RADIATION 4.4e-5

static bf_status find_epoch(const bf_file_set *set, bf_reporter *reporter,
                            bf_snapshot_facts *facts) {
    const double *stated = set->header.stated, redshift = stated[BF_STATED_REDSHIFT];
    /* In SWIFT's snapshots Time is the age of the universe. */
    const double a = bf_either(stated[BF_STATED_SCALE_FACTOR], stated[BF_STATED_TIME]);
    if (fabs(a * (1.0 + redshift) - 1.0) > 1e-3) {
        if (!set->header.has_swift_units) {
            return BF_FAIL(BF_BAD_INPUT,
                           "its Time, %g, is not the scale factor of its Redshift, %g; correct the "
                           "header",
                           a, redshift);
        }
        if (!isnan(stated[BF_STATED_SCALE_FACTOR])) {
            bf_warn(reporter,
                    "%s: its Scale-factor, %g, is not that of its Redshift, %g, which is used",
                    set->given, a, redshift);
        }
    }
    facts->redshift = bf_either(redshift, 1.0 / a - 1.0);
    if (facts->redshift <= -1.0 || isinf(facts->redshift)) {
        return BF_FAIL(BF_BAD_INPUT, "its redshift is %g; correct the header", facts->redshift);
    }
    /* A redshift that came from a scale factor, perhaps in single precision, is a round one. */
    const double round_redshift = round(facts->redshift * 1e3) / 1e3 + 0.0;
    if (fabs(round_redshift - facts->redshift) < 2e-7 * (1.0 + facts->redshift)) {
        facts->redshift = round_redshift;
    }
    facts->a = 1.0 / (1.0 + facts->redshift);
    return BF_OK;
}

/* Names round their redshift, and a file's number in its set is no part of it. */
static void question_name(const bf_file_set *set, double redshift, bf_reporter *reporter) {
    char name[BF_SET_PATH_SIZE];
    snprintf(name, sizeof name, "%s", set->given);
    if (set->files > 1) {
        name[set->number_start - 1] = '\0';
    }
    const double named = bf_redshift_in_name(name);
    if (fabs(named - redshift) > 0.05 * (1.0 + redshift) &&
        !(redshift > 1.0 && named == round(redshift))) {
        bf_warn(reporter,
                "%s: its name says redshift %g but its header %g, which is used; is it the right "
                "file?",
                set->given, named, redshift);
    }
}

bf_status bf_snapshot_find_cosmology(const bf_file_set *set, bf_reporter *reporter,
                                     bf_snapshot_facts *facts) {
    const double *stated = set->header.stated;
    const bf_status status = find_epoch(set, reporter, facts);
    if (status == BF_OK) {
        question_name(set, facts->redshift, reporter);
    }
    facts->omega_m = bf_if_positive(stated[BF_STATED_OMEGA_M]);
    facts->omega_lambda = isnan(facts->omega_m) ? NAN : stated[BF_STATED_OMEGA_LAMBDA];
    facts->omega_radiation = stated[BF_STATED_OMEGA_RADIATION];
    facts->omega_neutrinos = stated[BF_STATED_OMEGA_NEUTRINOS];
    facts->omega_k = stated[BF_STATED_OMEGA_K];
    facts->t_cmb = bf_if_positive(stated[BF_STATED_T_CMB]);
    facts->n_eff = stated[BF_STATED_N_EFF];
    facts->h = bf_if_positive(stated[BF_STATED_H]);
    facts->w0 = stated[BF_STATED_W0];
    facts->wa = stated[BF_STATED_WA];
    return status;
}

double bf_snapshot_radiation(const bf_snapshot_facts *facts, double omega_k, double h) {
    const double left = 1.0 - facts->omega_m - facts->omega_lambda - omega_k;
    const bool is_radiation = left * h * h > LEAST_RADIATION && left * h * h < MOST_RADIATION;
    return bf_either(facts->omega_radiation, is_radiation ? left : fabs(left) < 1e-6 ? 0.0 : NAN);
}

void bf_snapshot_dark_energy(const char *path, const bf_snapshot_facts *facts,
                             const bf_config *config, bf_reporter *reporter, double w[2]) {
    static const char *const keys[] = {"cosmology.w0", "cosmology.wa"};
    const double by_key[] = {config->cosmology.w0, config->cosmology.wa};
    const double stated[] = {facts->w0, facts->wa};
    const double of_lambda[] = {-1.0, 0.0};
    for (int i = 0; i < 2; i++) {
        const bool is_given = bf_config_given(config, keys[i]) || by_key[i] != of_lambda[i];
        w[i] = is_given ? by_key[i] : bf_either(stated[i], by_key[i]);
        if (is_given && fabs(stated[i] - by_key[i]) > BF_COSMOLOGY_TOLERANCE) {
            bf_warn(reporter,
                    "%s = %g is used, but %s was made with %g; remove the key to take the file's "
                    "value",
                    keys[i], by_key[i], path, stated[i]);
        } else if (w[i] != by_key[i]) {
            bf_note(reporter, "%s = %g, as %s states", keys[i], w[i], path);
        }
    }
}
