#include "cosmology/table_checks.h"

#include "cosmology/sigma8.h"

#include <stdio.h>
#include <string.h>

/* Factors by which P may vary against the fit, which is good to a few per cent. A wrong unit of k,
 * or a non-linear spectrum, makes two or more. */
#define CLOSE_FIT 1.15
#define POOR_FIT 1.25
#define NO_FIT 1.4

enum { SAMPLES = 21 };

/* From here up, radiation and the baryons' lag show in the shape. */
#define EARLY_REDSHIFT 10.0

static bool is_power_law(const bf_linear_table *table) {
    const bf_linear_row first = table->rows[0], last = table->rows[table->count - 1];
    const double slope = (last.log_power - first.log_power) / (last.log_k - first.log_k);
    bool straight = true;
    for (size_t i = 1; i < table->count; i++) {
        const bf_linear_row row = table->rows[i];
        straight &=
            fabs(first.log_power + slope * (row.log_k - first.log_k) - row.log_power) < 0.01;
    }
    return straight;
}

/* From the fit, between 0.01 and 1 h/Mpc, if the table's k were `stretch` times what it is taken
 * for. NAN if it covers too few of the samples. */
static double departure(const bf_table_review *review, const bf_spectrum *spectrum, double stretch,
                        int least_samples) {
    double least = INFINITY, most = 0.0;
    for (int i = 0; i < SAMPLES; i++) {
        const double k = 0.01 * pow(100.0, i / (SAMPLES - 1.0));
        const double transfer = bf_eisenstein_hu_transfer(review->fit, k);
        const double ratio = bf_spectrum_at(spectrum, k / stretch) /
                             (pow(k, review->config->cosmology.n_s) * transfer * transfer);
        least = fmin(least, ratio);
        most = fmax(most, ratio);
        least_samples -= !isnan(ratio);
    }
    return least_samples > 0 ? NAN : most / least;
}

static void find_better_unit(bf_table_review *review, const bf_spectrum *spectrum) {
    static const bf_table_unit units[] = {
        {'M', true, BF_BY_KEY}, {'M', false, BF_BY_KEY}, {'k', true, BF_BY_KEY}};
    const bf_table_unit used = review->table->units.k;
    const double h = review->config->cosmology.h;
    for (size_t i = 0; i < sizeof units / sizeof units[0]; i++) {
        const double stretch = bf_table_unit_length(used, h) / bf_table_unit_length(units[i], h);
        if (departure(review, spectrum, stretch, 2 * SAMPLES / 3) < CLOSE_FIT) {
            snprintf(review->unit_remedy, sizeof review->unit_remedy,
                     "its shape fits k in %s rather than %s: if that is its unit, %s",
                     bf_k_unit_name(units[i]).text, bf_k_unit_name(used).text,
                     used.source == BF_BY_HEADER ? "correct its header"
                                                 : "give it as ic.spectrum_k_unit");
        }
    }
}

/* A power law is meant if it is given as one, not if it is made of a flat transfer function. */
void bf_question_shape(bf_table_review *review, const bf_spectrum *spectrum) {
    const double factor = departure(review, spectrum, 1.0, 1);
    if (!(factor <= POOR_FIT)) {
        find_better_unit(review, spectrum);
    }
    const bool has_remedy = review->unit_remedy[0] != '\0';
    const bool may_be_scale_free =
        review->table->has_amplitude || review->config->ic.spectrum_kind == BF_KIND_TRANSFER;
    review->is_unlike_cdm = factor > (has_remedy ? POOR_FIT : NO_FIT);
    if (review->is_unlike_cdm && !(may_be_scale_free && is_power_law(review->table))) {
        bf_warn(
            review->reporter,
            "between k = 0.01 and 1 h/Mpc the table's shape departs by a factor of %.2g from "
            "linear cold dark matter in this [cosmology]; %s%scheck that it is a linear %s, and "
            "for this cosmology%s",
            factor, review->unit_remedy, has_remedy ? "; otherwise " : "",
            review->table->has_amplitude ? "power spectrum" : "transfer function",
            !has_remedy && review->table->units.k.source == BF_ASSUMED
                ? ", and that k is in the unit assumed"
                : "");
    }
}

/* Only the slips that would move sigma8 this way. */
static void list_remedies(const bf_table_review *review, double sigma8, char *text, size_t size) {
    const bf_linear_table *table = review->table;
    const bool is_low = sigma8 < BF_DEFAULT_SIGMA8;
    char redshift[96] = "", unit[128] = "";
    if (!table->redshift_is_certain && (is_low || table->redshift > 0.0)) {
        snprintf(redshift, sizeof redshift,
                 "if it is not from z = %.4g, give its redshift as ic.spectrum_redshift; ",
                 table->redshift);
    }
    bf_table_unit other = table->units.power;
    other.per_h = !other.per_h;
    const double mended = sigma8 * pow(review->config->cosmology.h, other.per_h ? -1.5 : 1.5);
    if (table->has_amplitude && fabs(mended / BF_DEFAULT_SIGMA8 - 1.0) < 0.1) {
        snprintf(unit, sizeof unit,
                 table->is_from_file ? "if P is in %s, head the columns \"# k [%s]  P [%s]\"; "
                                     : "if P is in %s, convert it; ",
                 bf_power_unit_name(other).text, bf_k_unit_name(table->units.k).text,
                 bf_power_unit_name(other).text);
    }
    if (review->unit_remedy[0] != '\0') {
        snprintf(text, size, "%s", review->unit_remedy);
    } else {
        snprintf(text, size, "%s%s%sif only its shape is meant, give cosmology.sigma8%s",
                 review->is_unlike_cdm ? "its shape is not that of cold dark matter either, so "
                                         "first make sure that it is the right file and column; "
                                       : "",
                 redshift, unit, table->is_scaled_by_A_s ? " in place of cosmology.A_s" : "");
    }
}

static bf_status question_own_amplitude(const bf_table_review *review) {
    const bf_linear_table *table = review->table;
    const double sigma8 = bf_sigma8_today(review, table->redshift),
                 said = table->said.cosmology[BF_SAID_SIGMA8];
    char remedies[512];
    list_remedies(review, sigma8, remedies, sizeof remedies);
    if (!review->is_confirmed && (sigma8 < BF_LEAST_SIGMA8 || sigma8 > BF_MOST_SIGMA8)) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "read as a %s, from z = %.4g, it gives sigma8 = %.2g today, which is implausible; %s",
            table->description, table->redshift, sigma8, remedies);
    }
    if (!bf_sigma8_is_usual(sigma8) && review->is_confirmed) {
        bf_warn(review->reporter, "cosmology.A_s = %g gives sigma8 = %.3f today, which is unusual",
                review->config->cosmology.A_s, sigma8);
    } else if (!bf_sigma8_is_usual(sigma8)) {
        bf_warn(review->reporter, "the table gives sigma8 = %.3f today, which is unusual; %s",
                sigma8, remedies);
    } else if (!review->is_confirmed && !isnan(said) && !bf_sigma8_agrees(sigma8, said) &&
               !bf_sigma8_agrees(review->own_sigma8, said)) {
        bf_warn(review->reporter,
                "the table gives sigma8 = %.3f today, but its header has %g; check its units and "
                "that it is from z = %.4g, or give today's value as cosmology.sigma8",
                sigma8, said, table->redshift);
    }
    /* With radiation the growing mode is a + (2/3) a_equality, and without it a. */
    const double excess = 100.0 * (4.0 / 3.0) * table->redshift / review->fit->z_equality;
    if (excess >= 0.1 && !review->config->cosmology.radiation) {
        bf_warn(
            review->reporter,
            "a table from z = %.4g ends about %.2g%% high in power if its code has radiation, as "
            "Boltzmann codes do and this run does not; a z = 0 table avoids that, as does "
            "cosmology.radiation = true",
            table->redshift, excess);
    }
    return BF_OK;
}

/* Any factor may be meant, since many codes' tables have an arbitrary amplitude. */
static void question_rescaling(const bf_table_review *review) {
    const bf_linear_table *table = review->table;
    const double given = review->config->cosmology.sigma8, own = review->own_sigma8;
    const double said = table->said.cosmology[BF_SAID_SIGMA8];
    if (table->redshift >= EARLY_REDSHIFT) {
        bf_warn(
            review->reporter,
            "the table has the shape of z = %.4g, which differs from today's by up to several per "
            "cent; a z = 0 table avoids that",
            table->redshift);
    } else if (table->has_physical_amplitude &&
               bf_sigma8_today(review, EARLY_REDSHIFT) < BF_DEFAULT_SIGMA8) {
        bf_warn(
            review->reporter,
            "cosmology.sigma8 multiplies the table's power by %.3g; if that is because it is from "
            "a high redshift, its shape differs from today's by up to several per cent, which a "
            "z = 0 table avoids",
            pow(given / own, 2));
    }
    if (table->has_amplitude && table->redshift > 0.0 && fabs(given / own - 1.0) < 0.01) {
        const double today = bf_sigma8_today(review, table->redshift);
        if (bf_sigma8_is_usual(today) && today * own < pow(BF_DEFAULT_SIGMA8, 2) &&
            !bf_sigma8_agrees(today, given)) {
            bf_warn(
                review->reporter,
                "cosmology.sigma8 = %g is the table's own value at z = %.4g, but the key is the "
                "value today; without it the table gives %.3f",
                given, table->redshift, today);
        }
    }
    if (isnan(given) && fabs(said / BF_DEFAULT_SIGMA8 - 1.0) > 0.005) {
        bf_warn(review->reporter,
                "the table's header has sigma8 = %g, but a transfer function is scaled to "
                "cosmology.sigma8, which is %g by default; give today's value as that key",
                said, BF_DEFAULT_SIGMA8);
    }
}

bf_status bf_question_amplitude(const bf_table_review *review) {
    if (bf_keeps_amplitude(review)) {
        return question_own_amplitude(review);
    }
    question_rescaling(review);
    return BF_OK;
}

static double nearer(double target, double a, double b) {
    return fabs(b - target) < fabs(a - target) ? b : a;
}

/* A species' Omega, from its Omega h^2, or else from what may be either. NAN if neither is said. */
static double density(double times_h2, double either, double h, double expected) {
    return !isnan(times_h2) ? times_h2 / (h * h) : nearer(expected, either, either / (h * h));
}

/* Fills in Omega_b and Omega_m from their parts, each read in the way that suits the keys best. */
static void add_up_densities(const bf_config *config, double said[BF_SAID_COUNT]) {
    const double h = isnan(said[BF_SAID_H]) ? config->cosmology.h : said[BF_SAID_H];
    const double omega_m = config->cosmology.omega_m, omega_b = config->cosmology.omega_b;
    const double stated = density(said[BF_SAID_BARYON_H2], said[BF_SAID_OMEGA_B], h, omega_b);
    const double baryons = isnan(stated) ? omega_b : stated;
    const double cold =
        baryons + density(said[BF_SAID_CDM_H2], said[BF_SAID_OMEGA_CDM], h, omega_m - baryons);
    const double by_mass = fmax(said[BF_SAID_NU_MASS], 0.0) / (BF_NEUTRINO_EV_PER_OMEGA_H2 * h * h);
    const double neutrinos =
        density(said[BF_SAID_NU_H2], said[BF_SAID_OMEGA_NU], h, omega_m - cold);
    const double total =
        cold + (isnan(neutrinos) ? nearer(omega_m - cold, by_mass, 3.0 * by_mass) : neutrinos);
    if (isnan(said[BF_SAID_OMEGA_B])) {
        said[BF_SAID_OMEGA_B] = stated;
    }
    if (isnan(said[BF_SAID_OMEGA_M])) {
        said[BF_SAID_OMEGA_M] =
            isnan(said[BF_SAID_MATTER_H2]) ? total : said[BF_SAID_MATTER_H2] / (h * h);
    }
}

/* Only the keys that shape the run. In lower case a density may also be CLASS's Omega h^2. */
void bf_question_cosmology(const bf_table_review *review) {
    const bf_linear_table *table = review->table;
    const bf_config *config = review->config;
    const double h = config->cosmology.h;
    const struct {
        const char *key;
        double value, tolerance;
        bool is_density, is_unused;
    } keys[] = {
        [BF_SAID_OMEGA_M] = {"omega_m", config->cosmology.omega_m, 0.0051, true, false},
        [BF_SAID_H] = {"h", h, 0.0075, false, false},
        [BF_SAID_OMEGA_K] = {"omega_k", config->cosmology.omega_k, 0.0011, false, false},
        [BF_SAID_W0] = {"w0", config->cosmology.w0, 0.0051, false, false},
        [BF_SAID_WA] = {"wa", config->cosmology.wa, 0.0051, false, false},
        [BF_SAID_OMEGA_B] = {"omega_b", config->cosmology.omega_b, 0.0021, true,
                             !table->uses_omega_b},
        [BF_SAID_N_S] = {"n_s", config->cosmology.n_s, 0.0051, false,
                         table->has_amplitude && config->ic.f_nl == 0.0},
    };
    bf_remarks header = table->said;
    add_up_densities(config, header.cosmology);
    char list[512] = "";
    for (size_t i = 0; i < sizeof keys / sizeof keys[0]; i++) {
        const double said = header.cosmology[i];
        const bool has_h2 = keys[i].is_density && fabs(table->said.cosmology[i] / (h * h) -
                                                       keys[i].value) <= keys[i].tolerance;
        if (fabs(said - keys[i].value) > keys[i].tolerance && !has_h2 && !keys[i].is_unused) {
            const size_t used = strlen(list);
            snprintf(list + used, sizeof list - used, "%s%s = %.4g where cosmology.%s is %g",
                     used > 0 ? ", and " : "", keys[i].key, said, keys[i].key, keys[i].value);
        }
    }
    if (list[0] != '\0') {
        bf_warn(review->reporter,
                "the table's header has %s; the keys are used, so give the table's cosmology, or a "
                "table for this one",
                list);
    }
}
