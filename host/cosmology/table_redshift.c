/* A table's redshift is the key's, else its header's, else its name's, else 0. But a name or a
 * comment may give the redshift of a survey or of the start, so the amplitude has a say. */
#include "cosmology/table_checks.h"

#include "cosmology/sigma8.h"
#include "input/file_name.h"

#define GIVE_THE_KEY "give the table's redshift as ic.spectrum_redshift"

/* A sigma8 at z = 0, as a fraction of the expected one, that suggests an earlier time, and one that
 * hardly allows anything else. */
#define RATHER_LOW 0.96
#define VERY_LOW 0.85

static const char *place(const bf_linear_table *table) {
    return table->redshift_source == BF_BY_NAME ? "name" : "header";
}

static void warn_of_contradictions(const bf_table_review *review) {
    const bf_linear_table *table = review->table;
    const double used = table->redshift, named = table->redshift_in_name;
    const double first = table->said.redshift, second = table->said.other_redshift;
    if (table->redshift_source == BF_BY_KEY) {
        const bool by_header = isnan(second) && bf_redshifts_differ(used, first);
        const bool by_name =
            bf_redshifts_differ(used, named) &&
            !(bf_keeps_amplitude(review) && bf_sigma8_today(review, named) > BF_MOST_SIGMA8);
        if (by_header || by_name) {
            bf_warn(review->reporter,
                    "ic.spectrum_redshift = %g is used, but the table's %s has z = %.4g", used,
                    by_header ? "header" : "name", by_header ? first : named);
        }
    } else if (bf_redshifts_differ(used, named)) {
        bf_warn(
            review->reporter,
            "the table's header has z = %.4g, which is used, but its name has z = %.4g; correct "
            "the one that is wrong",
            used, named);
    } else if (!isnan(second) && fmin(first, second) > 0.0 && bf_keeps_amplitude(review)) {
        bf_warn(review->reporter,
                "the table's header has both z = %.4g and z = %.4g, and z = %.4g is "
                "used; " GIVE_THE_KEY,
                first, second, used);
    }
}

/* A header is given up only for a sigma8 that would be refused. */
static void question_statement(const bf_table_review *review) {
    bf_linear_table *table = review->table;
    const double own = review->own_sigma8, today = bf_sigma8_today(review, table->redshift);
    const double most = table->redshift_source == BF_BY_NAME ? BF_HIGH_SIGMA8 : BF_MOST_SIGMA8;
    if (bf_sigma8_agrees(today, table->said.cosmology[BF_SAID_SIGMA8])) {
        return;
    }
    if (today > most && bf_sigma8_is_usual(own)) {
        bf_warn(review->reporter,
                "the table's %s has z = %.4g, which would give sigma8 = %.3g today, so z = 0 is "
                "assumed, which gives %.3f; " GIVE_THE_KEY,
                place(table), table->redshift, today, own);
        table->redshift = 0.0;
        table->redshift_source = BF_ASSUMED;
    } else if (bf_sigma8_agrees(own, BF_DEFAULT_SIGMA8) && VERY_LOW * today > own &&
               bf_sigma8_is_usual(today)) {
        bf_warn(review->reporter,
                "the table's %s has z = %.4g, which is used and gives sigma8 = %.3f today, but its "
                "own %.3f is typical of z = 0; " GIVE_THE_KEY,
                place(table), table->redshift, today, own);
    }
}

/* Whether the table's sigma8 today would be nearer the expected one from this redshift. */
static bool suggests(const bf_table_review *review, double redshift, double expected) {
    const double today = redshift > 0.0 ? bf_sigma8_today(review, redshift) : NAN;
    return bf_sigma8_is_usual(today) && today * review->own_sigma8 < expected * expected;
}

static void question_assumption(const bf_table_review *review) {
    bf_linear_table *table = review->table;
    const double said = table->said.cosmology[BF_SAID_SIGMA8], own = review->own_sigma8;
    const double expected =
        bf_sigma8_is_usual(said) && !bf_sigma8_agrees(said, own) ? said : BF_DEFAULT_SIGMA8;
    const double mentioned = table->said.mentioned;
    const char *path = table->is_from_file ? review->config->ic.spectrum : "";
    const double of_folder = bf_redshift_in_folder(path);
    if (own > RATHER_LOW * expected) {
        return;
    }
    if (suggests(review, mentioned, expected)) {
        const double today = bf_sigma8_today(review, mentioned);
        const bool is_confirmed = bf_sigma8_agrees(today, said);
        if (is_confirmed || own < VERY_LOW * expected) {
            table->redshift = mentioned;
            table->redshift_source = BF_BY_HEADER;
        }
        if (!is_confirmed) {
            bf_warn(review->reporter,
                    "the table's header mentions z = %.4g; sigma8 today is %.3f if that is its "
                    "redshift, and %.3f if 0 is. z = %.4g is used; " GIVE_THE_KEY,
                    mentioned, today, own, table->redshift);
        }
    } else if (suggests(review, of_folder, expected)) {
        bf_warn(review->reporter,
                "the table's folder has z = %.4g; sigma8 today is %.3f if that is its redshift, "
                "and %.3f if 0 is. z = 0 is used; " GIVE_THE_KEY,
                of_folder, bf_sigma8_today(review, of_folder), own);
    } else if (bf_sigma8_is_usual(own) && bf_redshift_in_name_is_unclear(path)) {
        bf_warn(
            review->reporter,
            "the redshift in the table's name can be read in several ways, so z = 0 is assumed, "
            "which gives sigma8 = %.3f; " GIVE_THE_KEY,
            own);
    }
}

void bf_settle_redshift(bf_table_review *review) {
    const bf_linear_table *table = review->table;
    warn_of_contradictions(review);
    if (!bf_keeps_amplitude(review) || table->redshift_source == BF_BY_KEY ||
        table->redshift_is_certain) {
        return;
    }
    if (table->redshift_source == BF_ASSUMED) {
        question_assumption(review);
    } else {
        question_statement(review);
    }
}
