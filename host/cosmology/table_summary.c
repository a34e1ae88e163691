/* The line in which a run says what it made of its table. */
#include "cosmology/table_checks.h"

#include <stdio.h>
#include <string.h>

static const char *source_words(bf_source source, const char *key) {
    return source == BF_BY_KEY      ? key
           : source == BF_BY_HEADER ? "from its header"
           : source == BF_BY_NAME   ? "from its name"
                                    : "assumed";
}

static void describe_amplitude(const bf_table_review *review, char *text, size_t size) {
    const bf_linear_table *table = review->table;
    if (!table->has_amplitude) {
        snprintf(text, size, "cosmology.%s, with n_s = %g",
                 table->is_scaled_by_A_s ? "A_s" : "sigma8", review->config->cosmology.n_s);
    } else if (bf_keeps_amplitude(review)) {
        snprintf(text, size, "the table's own");
    } else {
        snprintf(text, size, "rescaled from %.4g", review->own_sigma8);
    }
    if (!bf_keeps_amplitude(review) && !isnan(table->said.cosmology[BF_SAID_SIGMA8])) {
        const size_t used = strlen(text);
        snprintf(text + used, size - used, "; its header has sigma8 = %g",
                 table->said.cosmology[BF_SAID_SIGMA8]);
    }
}

void bf_summarise_table(const bf_table_review *review, const char *name, const char *sigma8) {
    const bf_linear_table *table = review->table;
    const bf_linear_row *rows = table->rows;
    size_t peak = 0;
    for (size_t i = 0; i < table->count; i++) {
        peak = rows[i].log_power > rows[peak].log_power ? i : peak;
    }
    char amplitude[128], remark[80] = "", power_unit[80] = "";
    describe_amplitude(review, amplitude, sizeof amplitude);
    if (table->redshift_source == BF_ASSUMED && !isnan(table->said.mentioned)) {
        snprintf(remark, sizeof remark, ", though its header mentions %.4g", table->said.mentioned);
    }
    const bf_table_unit k = table->units.k, power = table->units.power;
    if (table->has_amplitude && (power.prefix != k.prefix || power.per_h != k.per_h)) {
        snprintf(power_unit, sizeof power_unit, " and P in %s (%s)", bf_power_unit_name(power).text,
                 source_words(power.source, ""));
    }
    bf_note(
        review->reporter,
        "linear spectrum: %s: %s, redshift %.4g (%s%s), k in %s (%s)%s; %zu rows, k from %.4g to "
        "%.4g h/Mpc, peak at %.3g; %s (%s)",
        name, table->description, table->redshift,
        source_words(table->redshift_source, "ic.spectrum_redshift"), remark,
        bf_k_unit_name(k).text, source_words(k.source, "ic.spectrum_k_unit"), power_unit,
        table->count, exp(rows[0].log_k), exp(rows[table->count - 1].log_k), exp(rows[peak].log_k),
        sigma8, amplitude);
}
