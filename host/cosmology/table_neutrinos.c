/* Holds a table's neutrinos, and the matter that it is of, against cosmology.m_nu. */
#include "cosmology/table_checks.h"

/* A mass is often rounded, and one from the columns is good to a few meV. */
static bool masses_differ(double a, double b) {
    return fabs(a - b) > 0.005 + 0.03 * fmax(a, b);
}

/* The sum in eV, or NAN. In lower case, Omega_nu may also be CLASS's Omega_nu h^2. */
static double mass_in_header(const bf_config *config, const double said[BF_SAID_COUNT]) {
    if (!isnan(said[BF_SAID_NU_SUM])) {
        return said[BF_SAID_NU_SUM] * fmax(said[BF_SAID_NU_DEGENERACY], 1.0);
    }
    if (!isnan(said[BF_SAID_NU_H2])) {
        return said[BF_SAID_NU_H2] * BF_NEUTRINO_EV_PER_OMEGA_H2;
    }
    const double mass = said[BF_SAID_OMEGA_NU] * BF_NEUTRINO_EV_PER_OMEGA_H2;
    return masses_differ(mass, config->cosmology.m_nu) ? mass * pow(config->cosmology.h, 2) : mass;
}

static void question_mass(const bf_table_review *review) {
    const bf_config *config = review->config;
    const bf_linear_table *table = review->table;
    const double stated = mass_in_header(config, table->said.cosmology);
    const double shown = table->neutrino_fraction * config->cosmology.omega_m *
                         pow(config->cosmology.h, 2) * BF_NEUTRINO_EV_PER_OMEGA_H2;
    const bool by_columns = masses_differ(shown, config->cosmology.m_nu);
    if (by_columns || masses_differ(stated, config->cosmology.m_nu)) {
        bf_warn(review->reporter,
                "the table's %s neutrinos of %.2g eV in all, but cosmology.m_nu is %g; give the "
                "table's mass, or a table for this one",
                by_columns ? "columns show" : "header has", by_columns ? shown : stated,
                config->cosmology.m_nu);
    }
}

static void question_matter(const bf_table_review *review) {
    const bf_linear_table *table = review->table;
    const double fraction =
        1.0 - bf_omega_cb(bf_growth_background(review->growth)) / review->config->cosmology.omega_m;
    const double deficit = 100.0 * (1.0 - pow(1.0 - fraction, 2));
    if (table->matter == BF_MATTER_TOTAL) {
        bf_warn(review->reporter,
                "the table is of total matter, but with cosmology.m_nu it is taken for cold dark "
                "matter and baryons (cb), so the run gets up to %.2g%% too little power; give the "
                "cb table or column: CAMB's delta_nonu, or CLASS's pk_cb file",
                deficit);
    } else if (table->matter == BF_MATTER_UNKNOWN) {
        bf_warn(review->reporter,
                "with cosmology.m_nu the table is taken for cold dark matter and baryons (cb), but "
                "may be of total matter, as CAMB's and CLASS's are by default, which has up to "
                "%.2g%% less power; %s",
                deficit,
                table->is_from_file
                    ? "if it is cb, say so in its name or a comment, such as \"# cb\""
                    : "make sure that it is cb");
    }
}

/* Total matter is then simulated as cold, which is a fair model; cb alone is not. */
static void question_without_key(const bf_table_review *review) {
    const double stated = mass_in_header(review->config, review->table->said.cosmology);
    if (stated > 0.0 && review->table->matter == BF_MATTER_CB) {
        bf_warn(review->reporter,
                "the table is of cold dark matter and baryons beside neutrinos of %.2g eV, which "
                "this run lacks; give cosmology.m_nu, or a table of total matter",
                stated);
    } else if (stated > 0.0) {
        bf_note(review->reporter,
                "the table's header has neutrinos of %.2g eV; without cosmology.m_nu they are "
                "simulated as cold matter",
                stated);
    }
}

void bf_question_neutrinos(const bf_table_review *review) {
    if (review->config->cosmology.m_nu > 0.0) {
        question_mass(review);
        question_matter(review);
    } else {
        question_without_key(review);
    }
}
