/* Holds a linear-theory table against what it says of itself, the config, and universes like
 * ours. */
#ifndef BF_COSMOLOGY_TABLE_CHECKS_H
#define BF_COSMOLOGY_TABLE_CHECKS_H

#include "cosmology/eisenstein_hu.h"
#include "cosmology/spectrum.h"
#include "input/linear_table.h"

typedef struct {
    const bf_config *config;
    const bf_growth *growth;
    const bf_eisenstein_hu *fit;
    bf_reporter *reporter;
    bf_linear_table *table;
    double own_sigma8;     /* of total matter, at the table's redshift, as it stands */
    bool is_unlike_cdm;    /* in its shape; set by bf_question_shape */
    bool is_confirmed;     /* its amplitude is that of cosmology.A_s; set by bf_settle_primordial */
    char unit_remedy[160]; /* "" unless another unit of k would mend the shape */
} bf_table_review;

/* `spectrum` is the table's, at any amplitude. */
void bf_question_shape(bf_table_review *review, const bf_spectrum *spectrum);
/* Revises a redshift that the amplitude rules out, and warns of contradictions. */
void bf_settle_redshift(bf_table_review *review);
bf_status bf_question_amplitude(const bf_table_review *review);
void bf_question_cosmology(const bf_table_review *review);
void bf_question_neutrinos(const bf_table_review *review);
/* `spectrum` is today's. Checks cosmology.A_s, or finds the value that ic.f_nl needs; without
 * either key it is NAN. */
bf_status bf_settle_primordial(bf_table_review *review, const bf_spectrum *spectrum, double *A_s);
/* Notes what was read, and where its redshift, units and amplitude came from. */
void bf_summarise_table(const bf_table_review *review, const char *name, const char *sigma8);

/* If the table is from this redshift. */
static inline double bf_sigma8_today(const bf_table_review *review, double redshift) {
    const double then = bf_epoch_at(review->growth, 1.0 / (1.0 + redshift)).D;
    return review->own_sigma8 * (bf_epoch_at(review->growth, 1.0).D / then);
}

static inline bool bf_keeps_amplitude(const bf_table_review *review) {
    return review->table->is_scaled_by_A_s ||
           (review->table->has_amplitude && isnan(review->config->cosmology.sigma8));
}

/* Equal but for rounding, neutrinos and the growth that radiation adds. */
static inline bool bf_sigma8_agrees(double a, double b) {
    return fabs(a / b - 1.0) < 0.03;
}

#endif
