#include "input/linear_table.h"

#include "base/memory.h"
#include "base/text_file.h"
#include "base/units.h"
#include "input/file_name.h"
#include "input/table_species.h"
#include "internal/portable.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Beyond these, powers of k and sums of P would leave the range of a double. */
#define MAX_LOG_K 40.0
#define MAX_LOG_POWER 690.0

static bool is_scaled_by_A_s(const bf_table_layout *layout, const bf_config *config) {
    return layout->kind > BF_KIND_TRANSFER && !isnan(config->cosmology.A_s);
}

/* The logarithm of all that does not depend on k in a transfer function's P. */
static double log_amplitude(const bf_table_layout *layout, const bf_config *config) {
    const double h = config->cosmology.h;
    if (!is_scaled_by_A_s(layout, config)) {
        return 0.0;
    }
    return log(2.0 * BF_PI * BF_PI * config->cosmology.A_s) +
           (config->cosmology.n_s - 1.0) * log(h / BF_PIVOT_WAVENUMBER) +
           (layout->kind == BF_KIND_CAMB_TRANSFER ? 4.0 * log(h) : 0.0);
}

static double log_power(double log_k, double value, const bf_table_layout *layout,
                        bf_table_unit unit, const bf_config *config) {
    const double n_s = config->cosmology.n_s;
    const double log_value = layout->log_k ? value * log(layout->log_base) : log(value);
    switch (layout->kind) {
    case BF_KIND_POWER:
    case BF_KIND_LOG_POWER:
        return log_value + 3.0 * log(bf_table_unit_length(unit, config->cosmology.h));
    case BF_KIND_DELTA2:
    case BF_KIND_LOG_DELTA2:
        return log_value + log(2.0 * BF_PI * BF_PI) - 3.0 * log_k;
    case BF_KIND_CLASS_TRANSFER:
        return 2.0 * log(fabs(value)) + (n_s - 4.0) * log_k + log_amplitude(layout, config);
    default:
        return 2.0 * log(fabs(value)) + n_s * log_k + log_amplitude(layout, config);
    }
}

/* Leaves out k = 0. */
static bf_status add_row(double k, double value, int line, const bf_table_layout *layout,
                         const bf_config *config, bf_linear_table *table) {
    const double log_k = (layout->log_k ? k * log(layout->log_base) : log(k)) -
                         log(bf_table_unit_length(table->units.k, config->cosmology.h));
    if (k == 0.0 && !layout->log_k) {
        return BF_OK;
    }
    const double power = log_power(log_k, value, layout, table->units.power, config);
    if (!(fabs(log_k) < MAX_LOG_K && power < MAX_LOG_POWER)) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "line %d: %g and %g are not a wavenumber and a power, which are positive and "
            "of moderate size; correct them, or give ic.spectrum_kind",
            line, k, value);
    }
    table->rows[table->count++] = (bf_linear_row){log_k, power, line};
    return BF_OK;
}

static int by_wavenumber(const void *a, const void *b) {
    const bf_linear_row *first = a, *second = b;
    return first->log_k != second->log_k ? (first->log_k > second->log_k ? 1 : -1)
                                         : first->line - second->line;
}

static bool is_monotonic(const bf_linear_table *table) {
    bool rises = true, falls = true;
    for (size_t i = 1; i < table->count; i++) {
        rises &= table->rows[i].log_k >= table->rows[i - 1].log_k;
        falls &= table->rows[i].log_k <= table->rows[i - 1].log_k;
    }
    return rises || falls;
}

static bf_status check_neighbours(bf_linear_row before, bf_linear_row row, bool was_in_order) {
    const double jump = fabs(row.log_power - before.log_power), step = row.log_k - before.log_k;
    if (step < 1e-12 || (!was_in_order && jump > 10.0 * step + 0.01)) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "lines %d and %d disagree on the power at k = %g h/Mpc; if the file holds "
            "several tables or redshifts keep one, and if k was rounded keep more digits",
            before.line, row.line, exp(row.log_k));
    }
    return BF_OK;
}

/* Sorts by k, and drops repeated rows and the zeros at either end. */
static bf_status put_in_order(bf_linear_table *table) {
    const bool was_in_order = is_monotonic(table);
    bf_linear_row *rows = table->rows;
    qsort(rows, table->count, sizeof *rows, by_wavenumber);
    while (table->count > 0 && rows[table->count - 1].log_power < -MAX_LOG_POWER) {
        table->count--;
    }
    size_t kept = 0;
    for (size_t i = 0; i < table->count; i++) {
        const bool is_zero = rows[i].log_power < -MAX_LOG_POWER;
        if (is_zero && kept > 0) {
            return BF_FAIL(
                BF_BAD_INPUT,
                "line %d: the power is zero between rows where it is not; remove the row",
                rows[i].line);
        }
        if (is_zero || (kept > 0 && rows[i].log_k - rows[kept - 1].log_k < 1e-12 &&
                        fabs(rows[i].log_power - rows[kept - 1].log_power) < 1e-4)) {
            continue;
        }
        if (kept > 0 && check_neighbours(rows[kept - 1], rows[i], was_in_order) != BF_OK) {
            return BF_BAD_INPUT;
        }
        rows[kept++] = rows[i];
    }
    table->count = kept;
    return kept >= 2 ? BF_OK : BF_FAIL(BF_BAD_INPUT, "it has fewer than two rows with any power");
}

static void choose_redshift(const bf_config *config, bf_linear_table *table) {
    const double redshifts[] = {
        [BF_ASSUMED] = 0.0,
        [BF_BY_KEY] = config->ic.spectrum_redshift,
        [BF_BY_HEADER] = isnan(table->said.other_redshift) ? table->said.redshift : NAN,
        [BF_BY_NAME] = table->redshift_in_name,
    };
    table->redshift_source = !isnan(redshifts[BF_BY_KEY])      ? BF_BY_KEY
                             : !isnan(redshifts[BF_BY_HEADER]) ? BF_BY_HEADER
                             : !isnan(redshifts[BF_BY_NAME])   ? BF_BY_NAME
                                                               : BF_ASSUMED;
    table->redshift = redshifts[table->redshift_source];
}

static bf_status find_redshift(const bf_table_header *header, const bf_config *config,
                               bf_linear_table *table) {
    const double given = config->ic.spectrum_redshift, stated = header->said.redshift;
    if (header->redshift_is_certain && fabs(given - stated) > 1e-4 * (1.0 + stated)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "ic.spectrum_redshift = %g contradicts the file, which states redshift %g; "
                       "remove the key",
                       given, stated);
    }
    table->said = header->said;
    table->redshift_is_certain = header->redshift_is_certain;
    table->redshift_in_name = bf_redshift_in_name(config->ic.spectrum);
    choose_redshift(config, table);
    return BF_OK;
}

/* Of several redshifts, the column's own is the one that counts. */
static void take_column_redshift(const char *name, const bf_config *config,
                                 bf_linear_table *table) {
    const double redshift = bf_column_redshift(name);
    if (!isnan(redshift) && (isnan(table->said.redshift) || !isnan(table->said.other_redshift))) {
        table->said.redshift = redshift;
        table->said.other_redshift = NAN;
        choose_redshift(config, table);
    }
}

/* CLASS's non-linear spectrum differs from the linear one only by its file's name. */
static bool is_named_nonlinear(const char *name) {
    static const char *const markers[] = {"_nl.",   "_nl_",    "_nl ",    "pnl ",   "pknl",
                                          "nonlin", "non-lin", "non_lin", "halofit"};
    char lower[256];
    snprintf(lower, sizeof lower, "%.250s ", name);
    for (char *at = lower; *at != '\0'; at++) {
        *at = bf_lower(*at);
    }
    bool found = false;
    for (size_t i = 0; i < sizeof markers / sizeof markers[0]; i++) {
        found |= strstr(lower, markers[i]) != NULL;
    }
    return found;
}

static bf_status require_linear(const char *name, const bf_config *config) {
    const char *slash = strrchr(config->ic.spectrum, '/');
    const bool by_column = is_named_nonlinear(name);
    if (config->ic.spectrum_kind == BF_KIND_AUTO &&
        (by_column || (slash != NULL && is_named_nonlinear(slash + 1)))) {
        return BF_FAIL(BF_BAD_INPUT,
                       "by its %s it is a non-linear spectrum; give the linear one or, if it is "
                       "linear after all, ic.spectrum_kind",
                       by_column ? "column header" : "name");
    }
    return BF_OK;
}

static void describe(const bf_table_layout *layout, const char *name, bf_linear_table *table) {
    static const char *const kinds[] = {
        [BF_KIND_POWER] = "power spectrum",
        [BF_KIND_DELTA2] = "table of Delta^2",
        [BF_KIND_LOG_POWER] = "table of log k and log P",
        [BF_KIND_LOG_DELTA2] = "table of log k and log Delta^2",
        [BF_KIND_TRANSFER] = "transfer function",
        [BF_KIND_CAMB_TRANSFER] = "transfer function",
        [BF_KIND_CLASS_TRANSFER] = "transfer function",
    };
    char column[80];
    if (layout->baryon_column >= 0) {
        snprintf(column, sizeof column, "columns %d and %d (cold dark matter and baryons)",
                 layout->column + 1, layout->baryon_column + 1);
    } else if (layout->kind == BF_KIND_CAMB_TRANSFER) {
        snprintf(column, sizeof column, "column %d%s", layout->column + 1,
                 layout->matter == BF_MATTER_CB    ? " (cold dark matter and baryons)"
                 : layout->column == BF_CAMB_TOTAL ? " (total)"
                                                   : "");
    } else {
        const bool show = layout->kind == BF_KIND_CLASS_TRANSFER && *name != '\0';
        snprintf(column, sizeof column, show ? "column %d (%s)" : "column %d%.0s",
                 layout->column + 1, name);
    }
    snprintf(table->description, sizeof table->description, "%s %s, %s", layout->origin,
             kinds[layout->kind], column);
}

static void warn_of_species(const bf_table_layout *layout, const bf_config *config,
                            bf_reporter *reporter) {
    if (layout->massive_neutrinos && config->cosmology.m_nu == 0.0) {
        bf_warn(reporter,
                "the table has massive neutrinos; their fraction of the total is simulated "
                "as cold matter unless cosmology.m_nu gives their mass");
    }
    if (layout->includes_radiation) {
        bf_warn(reporter, "CLASS's total density includes radiation and dark energy, which distort "
                          "it near the horizon; its pk file at z = 0 avoids this");
    }
}

static bf_status convert(const bf_columns *columns, const bf_table_layout *layout,
                         const bf_config *config, bf_linear_table *table) {
    table->rows = bf_allocate(columns->rows, sizeof *table->rows, "the linear spectrum");
    bf_status status = table->rows == NULL ? BF_FAILED : BF_OK;
    for (size_t i = 0; i < columns->rows && status == BF_OK; i++) {
        const double value = bf_weighted_value(columns, layout, config, i);
        status = add_row(bf_columns_at(columns, i, layout->k_column), value, columns->lines[i],
                         layout, config, table);
    }
    return status != BF_OK ? status : put_in_order(table);
}

static bf_status interpret(const bf_columns *columns, const bf_config *config,
                           bf_reporter *reporter, bf_linear_table *table) {
    bf_table_header header;
    bf_table_layout layout;
    bf_status status = bf_table_header_read(columns, &header);
    if (status == BF_OK) {
        status = find_redshift(&header, config, table);
    }
    if (status == BF_OK) {
        status = bf_table_layout_find(columns, &header, config, table->redshift, &layout);
    }
    if (status != BF_OK) {
        return status;
    }
    const char *name = header.count > 0 ? header.names[layout.column] : "";
    const char *k_name = header.count > 0 ? header.names[layout.k_column] : "";
    table->has_amplitude = layout.kind < BF_KIND_TRANSFER;
    table->has_physical_amplitude = table->has_amplitude && strcmp(layout.origin, "plain") != 0;
    table->is_scaled_by_A_s = is_scaled_by_A_s(&layout, config);
    table->uses_omega_b = layout.baryon_column >= 0;
    table->matter = layout.matter;
    table->neutrino_fraction = layout.neutrino_fraction;
    take_column_redshift(name, config, table);
    describe(&layout, name, table);
    status = table->has_amplitude ? require_linear(name, config) : BF_OK;
    if (status == BF_OK) {
        status = bf_table_units_find(columns, k_name, table->has_amplitude ? name : "", config,
                                     reporter, &table->units);
    }
    if (status == BF_OK) {
        status = convert(columns, &layout, config, table);
    }
    if (status == BF_OK) {
        warn_of_species(&layout, config, reporter);
    }
    return status;
}

bf_status bf_linear_table_parse(char *text, const bf_config *config, bf_reporter *reporter,
                                bf_linear_table *table) {
    *table = (bf_linear_table){.is_from_file = true};
    bf_columns columns;
    bf_status status = bf_columns_parse(text, &columns);
    if (status == BF_OK) {
        status = interpret(&columns, config, reporter, table);
    }
    bf_columns_destroy(&columns);
    return status;
}

static bf_status take_arrays(const bf_config *config, bf_linear_table *table) {
    const bf_table_layout layout = {.kind = BF_KIND_POWER};
    *table = (bf_linear_table){.has_amplitude = true,
                               .neutrino_fraction = NAN,
                               .redshift_in_name = NAN,
                               .said = bf_no_remarks()};
    choose_redshift(config, table);
    snprintf(table->description, sizeof table->description, "power spectrum");
    table->rows = bf_allocate(config->memory.count, sizeof *table->rows, "the linear spectrum");
    bf_status status = table->rows == NULL
                           ? BF_FAILED
                           : bf_table_units_find(NULL, "", "", config, NULL, &table->units);
    for (size_t i = 0; i < config->memory.count && status == BF_OK; i++) {
        status = add_row(config->memory.k[i], config->memory.power[i], (int)i + 1, &layout, config,
                         table);
    }
    return status != BF_OK ? status : put_in_order(table);
}

bf_status bf_linear_table_load(const bf_config *config, bf_reporter *reporter,
                               bf_linear_table *table) {
    *table = (bf_linear_table){0};
    if (config->memory.count > 0) {
        return take_arrays(config, table);
    }
    char *text = NULL;
    bf_status status = bf_read_text_file(config->ic.spectrum, BF_MAX_TABLE_BYTES, &text);
    if (status == BF_OK) {
        status = bf_linear_table_parse(text, config, reporter, table);
    }
    bf_release(text);
    return status;
}
