/* A table's largest scales fix A_s, by the equation in primordial.h with the fit's T. That stands
 * in for cosmology.A_s where it is not given, and checks it where it is. */
#include "cosmology/table_checks.h"

#include <stdio.h>

/* In h/Mpc. The fit's T is best where it is all but 1. But near the horizon, curvature and dark
 * energy's perturbations change a table, and so does radiation in an early one. */
#define LARGEST_SCALE 3e-4
#define INSIDE_HORIZON 5e-3
#define INSIDE_EARLY_HORIZON 1e-2
#define EARLY_REDSHIFT 5.0
/* The slope is taken from there to this many times the wavenumber. */
#define SLOPE_RANGE 3.0

/* Of ln A_s: what the fit cannot explain, and what no other model will. */
#define DOUBTFUL_AMPLITUDE 0.06
#define WRONG_AMPLITUDE 0.25
/* The same of n_s. */
#define DOUBTFUL_TILT 0.015
#define WRONG_TILT 0.5

#define SIGMA8_TOLERANCE 0.005

typedef struct {
    double k;
    double A_s;         /* NAN if the table has no such scales, or they are of another kind */
    double tilt_excess; /* its n_s less the key's */
} large_scales;

static double implied_at(const bf_table_review *review, const bf_spectrum *spectrum, double D,
                         double k) {
    const double transfer = bf_eisenstein_hu_transfer(review->fit, k);
    return bf_implied_amplitude(review->config, D, k,
                                bf_spectrum_at(spectrum, k) / (transfer * transfer));
}

static large_scales read_large_scales(const bf_table_review *review, const bf_spectrum *spectrum,
                                      double D) {
    const bf_config *config = review->config;
    const bool is_flat_lambda = config->cosmology.omega_k == 0.0 && config->cosmology.w0 == -1.0 &&
                                config->cosmology.wa == 0.0;
    const double least = review->table->redshift > EARLY_REDSHIFT ? INSIDE_EARLY_HORIZON
                         : is_flat_lambda                         ? LARGEST_SCALE
                                                                  : INSIDE_HORIZON;
    const double k = fmax(exp(review->table->rows[0].log_k), least);
    const double A_s = implied_at(review, spectrum, D, k);
    const double tilt =
        log(implied_at(review, spectrum, D, SLOPE_RANGE * k) / A_s) / log(SLOPE_RANGE);
    const bool is_usable = k < 1.05 * INSIDE_EARLY_HORIZON && fabs(tilt) < WRONG_TILT;
    return (large_scales){k, is_usable ? A_s : NAN, tilt};
}

/* A transfer table has no n_s of its own, and its unit is fixed, so only the time can be off. */
static bf_status question_transfer(const bf_table_review *review, double ratio) {
    const bf_linear_table *table = review->table;
    if (!(fabs(log(ratio)) > DOUBTFUL_AMPLITUDE)) {
        return BF_OK;
    }
    const double D = sqrt(ratio) * bf_epoch_at(review->growth, 1.0 / (1.0 + table->redshift)).D;
    char redshift[96] = "", message[400];
    if (!table->redshift_is_certain && D < bf_epoch_at(review->growth, 1.0).D &&
        D > bf_epoch_at(review->growth, 1e-3).D) {
        snprintf(redshift, sizeof redshift,
                 "if it is from about z = %.2g, give that as ic.spectrum_redshift; ",
                 1.0 / bf_scale_factor_at(review->growth, D) - 1.0);
    }
    snprintf(message, sizeof message,
             "on large scales the table has %.3g times the power that cosmology.A_s gives at z = "
             "%.4g in this [cosmology]; %sif only its shape is meant, give cosmology.sigma8 in "
             "place of cosmology.A_s",
             ratio, table->redshift, redshift);
    if (fabs(log(ratio)) > WRONG_AMPLITUDE) {
        return BF_FAIL(BF_BAD_INPUT, "%s", message);
    }
    bf_warn(review->reporter, "%s", message);
    return BF_OK;
}

static bf_status require_same_sigma8(const bf_table_review *review) {
    const double given = review->config->cosmology.sigma8;
    const double found = bf_sigma8_today(review, review->table->redshift);
    if (fabs(found / given - 1.0) > SIGMA8_TOLERANCE) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.A_s = %g gives sigma8 = %.4f, but cosmology.sigma8 is %g; keep "
                       "one of the two keys",
                       review->config->cosmology.A_s, found, given);
    }
    return BF_OK;
}

static bf_status question_power(const bf_table_review *review, double implied) {
    const bf_config *config = review->config;
    if (!(fabs(log(implied / config->cosmology.A_s)) > DOUBTFUL_AMPLITUDE)) {
        return BF_OK;
    }
    if (!isnan(config->cosmology.sigma8)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "with cosmology.sigma8 = %g and n_s = %g its large scales have A_s = %.3g, "
                       "but cosmology.A_s is %g; keep one of the two keys",
                       config->cosmology.sigma8, config->cosmology.n_s, implied,
                       config->cosmology.A_s);
    }
    bf_warn(review->reporter,
            "with n_s = %g the table's large scales have A_s = %.3g, but cosmology.A_s is %g; that "
            "key does not rescale a table of P(k), so give the table's own value, at 0.05/Mpc",
            config->cosmology.n_s, implied, config->cosmology.A_s);
    return BF_OK;
}

static bf_status question_key(bf_table_review *review, large_scales found) {
    const bf_linear_table *table = review->table;
    if (table->has_amplitude) {
        return question_power(review, found.A_s);
    }
    if (!table->is_scaled_by_A_s) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.A_s needs a transfer table in CAMB's or CLASS's units, and "
                       "nothing shows that this is one; give cosmology.sigma8 in its place or, "
                       "if it is one, ic.spectrum_kind");
    }
    const double ratio = found.A_s / review->config->cosmology.A_s;
    review->is_confirmed = fabs(log(ratio)) <= DOUBTFUL_AMPLITUDE;
    const bf_status status = question_transfer(review, ratio);
    return status != BF_OK ? status : require_same_sigma8(review);
}

/* An error of 0.015 in n_s is one of 4% in the effect of f_NL at k = 0.1 h/Mpc. */
static void question_tilt(const bf_table_review *review, large_scales found) {
    const double n_s = review->config->cosmology.n_s;
    const bool is_measured = !isnan(found.A_s) && found.k < 0.5 * INSIDE_HORIZON;
    if (is_measured && fabs(found.tilt_excess) > DOUBTFUL_TILT) {
        bf_warn(review->reporter,
                "the table's large scales have n_s = %.2f, but ic.f_nl uses cosmology.n_s = %g; "
                "give the table's value as that key",
                n_s + found.tilt_excess, n_s);
    } else if (!is_measured && !bf_config_given(review->config, "cosmology.n_s")) {
        bf_warn(review->reporter,
                "ic.f_nl needs the table's n_s, which its slope does not show, and takes %g; give "
                "it as cosmology.n_s",
                n_s);
    }
}

bf_status bf_settle_primordial(bf_table_review *review, const bf_spectrum *spectrum, double *A_s) {
    const bf_config *config = review->config;
    *A_s = config->cosmology.A_s;
    if (isnan(*A_s) && config->ic.f_nl == 0.0) {
        return BF_OK;
    }
    double D = NAN;
    const bf_status status = bf_large_scale_growth(config, &D);
    if (status != BF_OK) {
        return status;
    }
    const large_scales found = read_large_scales(review, spectrum, D);
    if (config->ic.f_nl != 0.0 && review->table->has_amplitude) {
        question_tilt(review, found);
    }
    if (!isnan(*A_s)) {
        return question_key(review, found);
    }
    *A_s = found.A_s;
    return !isnan(*A_s) ? BF_OK
                        : BF_FAIL(BF_BAD_INPUT,
                                  "ic.f_nl needs the primordial amplitude, which only a table that "
                                  "goes as k^n_s below k = 0.01 h/Mpc shows; give such a table, "
                                  "or one of P(k) with cosmology.A_s");
}
