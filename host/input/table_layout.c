#include "input/table_layout.h"

#include "input/table_species.h"

#include <math.h>
#include <string.h>

#define DELTA2_NAMES "delta \u0394"
#define TRANSFER_NAMES "t tk transfer"

static double log_of(const bf_columns *table, size_t row, int column, bool is_log, double base) {
    const double value = bf_columns_at(table, row, column);
    return is_log ? value * log(base) : log(fabs(value));
}

static double log_k(const bf_columns *table, const bf_table_layout *layout, size_t row) {
    return log_of(table, row, layout->k_column, layout->log_k, layout->log_base);
}

/* d ln value / d ln k over the outermost factor of two: `side` is -1 at low k, +1 at high k. */
static double end_slope(const bf_columns *table, const bf_table_layout *layout, int column,
                        double side, double *k_at_end) {
    size_t end = 0, inner = 0;
    double outermost = -INFINITY, nearest = INFINITY;
    for (size_t i = 0; i < table->rows; i++) {
        const double place = side * log_k(table, layout, i);
        if (isfinite(place) && place > outermost &&
            (layout->log_k || bf_columns_at(table, i, column) != 0.0)) {
            outermost = place;
            end = i;
        }
    }
    for (size_t i = 0; i < table->rows; i++) {
        const double gap = outermost - side * log_k(table, layout, i);
        if (gap > 0.0 && fabs(gap - log(2.0)) < nearest) {
            nearest = fabs(gap - log(2.0));
            inner = i;
        }
    }
    *k_at_end = exp(side * outermost);
    return (log_of(table, end, column, layout->log_k, layout->log_base) -
            log_of(table, inner, column, layout->log_k, layout->log_base)) /
           (log_k(table, layout, end) - log_k(table, layout, inner));
}

/* Well below k = 0.016 h/Mpc, P rises as k^n_s, Delta^2 as k^(n_s + 3), and T is flat. Well above,
 * only Delta^2 still rises. */
static int kind_by_shape(const bf_columns *table, const bf_table_layout *layout) {
    double lowest = 0.0, highest = 0.0;
    const double low = end_slope(table, layout, layout->column, -1.0, &lowest);
    const double high = end_slope(table, layout, layout->column, 1.0, &highest);
    const bool bends = high < low - 0.5;
    if (low > 2.5 || (bends && lowest > 0.02 && low > 0.5)) {
        return BF_KIND_DELTA2;
    }
    const bool starts_flat = low > -0.45 && low < 0.2 && lowest < 0.006;
    return starts_flat && bends && !layout->log_k ? BF_KIND_TRANSFER : BF_KIND_POWER;
}

static int kind_by_name(const char *name) {
    if (bf_column_is(name, BF_POWER_NAMES)) {
        return BF_KIND_POWER;
    }
    if (bf_column_is(name, DELTA2_NAMES)) {
        return strchr(name, '2') != NULL ? BF_KIND_DELTA2 : BF_KIND_AUTO;
    }
    return bf_column_is(name, TRANSFER_NAMES) ? BF_KIND_TRANSFER : BF_KIND_AUTO;
}

static bool says_linear(const char *name) {
    return strstr(name, "lin") != NULL && strstr(name, "non") == NULL;
}

/* The one column that is named as linear or, failing that, as a spectrum; or -1. */
static int column_by_name(const bf_table_header *header, bool only_cb) {
    int found[2] = {-1, -1}, counts[2] = {0, 0};
    for (int i = 0; i < header->count; i++) {
        if (kind_by_name(header->names[i]) != BF_KIND_AUTO &&
            (!only_cb || bf_matter_in_name(header->names[i]) == BF_MATTER_CB)) {
            const int linear = says_linear(header->names[i]);
            found[linear] = i;
            counts[linear]++;
        }
    }
    const int best = counts[1] > 0;
    return counts[best] == 1 ? found[best] : -1;
}

static bf_status choose_plain_column(const bf_columns *table, const bf_table_header *header,
                                     const bf_config *config, bf_table_layout *layout) {
    if (layout->column < 0 && config->cosmology.m_nu > 0.0) {
        layout->column = column_by_name(header, true);
    }
    if (layout->column < 0) {
        layout->column = table->columns == 2 ? 1 - layout->k_column : column_by_name(header, false);
    }
    if (layout->column < 0 && config->ic.spectrum_kind != BF_KIND_AUTO) {
        layout->column = 1;
    }
    if (layout->column < 0 || layout->column == layout->k_column) {
        return BF_FAIL(BF_BAD_INPUT,
                       "nothing shows which of its %d columns is the linear spectrum%s; give "
                       "ic.spectrum_column, and ic.spectrum_kind if that is not P(k)",
                       table->columns,
                       bf_columns_at(table, 0, 1) < 0.0
                           ? " (it may be from CLASS, whose columns vary: keep its header)"
                           : "");
    }
    return BF_OK;
}

static bf_status lay_out_plain(const bf_columns *table, const bf_table_header *header,
                               const bf_config *config, bf_table_layout *layout) {
    const bf_status status = choose_plain_column(table, header, config, layout);
    if (status != BF_OK) {
        return status;
    }
    const char *k_name = header->count > 0 ? header->names[layout->k_column] : "";
    const char *name = header->count > 0 ? header->names[layout->column] : "";
    layout->matter = bf_matter_of_column(table, header, layout->column, config->ic.spectrum);
    layout->log_base = strncmp(k_name, "ln", 2) == 0 ? exp(1.0) : 10.0;
    layout->origin = strstr(table->header, "number of wavenumbers") ? "CLASS" : layout->origin;
    layout->origin = strcmp(k_name, "k/h") == 0 ? "CAMB" : layout->origin;
    if (layout->kind != BF_KIND_AUTO) {
        layout->log_k = layout->kind == BF_KIND_LOG_POWER || layout->kind == BF_KIND_LOG_DELTA2;
        return BF_OK;
    }
    size_t negative = 0;
    for (size_t i = 0; i < table->rows; i++) {
        negative += bf_columns_at(table, i, layout->k_column) < 0.0;
    }
    layout->log_k = negative > 1 || bf_column_stem(k_name) != k_name;
    layout->kind = kind_by_name(name);
    layout->kind = layout->kind == BF_KIND_AUTO ? kind_by_shape(table, layout) : layout->kind;
    if (layout->log_k && layout->kind != BF_KIND_TRANSFER) {
        layout->kind = layout->kind == BF_KIND_POWER ? BF_KIND_LOG_POWER : BF_KIND_LOG_DELTA2;
    }
    if (layout->log_k && layout->kind == BF_KIND_TRANSFER) {
        return BF_FAIL(BF_BAD_INPUT, "it holds a transfer function against log k; give k itself");
    }
    return BF_OK;
}

/* The total follows the cold dark matter, and both are positive. */
static bool has_camb_columns(const bf_columns *table) {
    bool fits = table->columns > BF_CAMB_TOTAL && table->columns <= 13;
    for (size_t i = 0; fits && i < table->rows; i++) {
        const double ratio =
            bf_columns_at(table, i, BF_CAMB_TOTAL) / bf_columns_at(table, i, BF_CAMB_CDM);
        const double k = bf_columns_at(table, i, 0);
        fits =
            k > 0.1 || (bf_columns_at(table, i, BF_CAMB_CDM) > 0.0 && ratio > 0.5 && ratio < 2.0);
    }
    return fits;
}

static int kind_of_transfer(const bf_columns *table, const bf_table_header *header) {
    if (bf_find_column(header, "-t_cdm") >= 0 || bf_find_column(header, "cdm") >= 0) {
        return BF_KIND_CAMB_TRANSFER;
    }
    if (bf_find_column(header, "d_b") >= 0 || bf_find_column(header, "d_tot") >= 0 ||
        bf_find_column(header, "d_m") >= 0 || bf_find_column(header, "t_b") >= 0) {
        return BF_KIND_CLASS_TRANSFER;
    }
    return column_by_name(header, false) < 0 && has_camb_columns(table) ? BF_KIND_CAMB_TRANSFER
                                                                        : BF_KIND_AUTO;
}

/* CLASS's total includes radiation and clustering dark energy. Where they count, and nothing but
 * baryons and cold dark matter is massive, those two are weighted instead. */
static void avoid_radiation(int cdm, int baryon, bool counts, bf_table_layout *layout) {
    const bool can_weigh = cdm >= 0 && baryon >= 0 && !layout->massive_neutrinos;
    if (can_weigh && (counts || layout->column < 0)) {
        layout->column = cdm;
        layout->baryon_column = baryon;
    } else {
        layout->includes_radiation = counts;
    }
}

/* With `format = camb`. */
static void lay_out_class_as_camb(const bf_columns *table, const bf_table_header *header,
                                  double redshift, bf_table_layout *layout) {
    const int shift = bf_class_name_shift(header);
    const int neutrinos = bf_find_column(header, "-t_ncdm") - shift;
    layout->column = bf_find_column(header, "-t_tot") - shift;
    layout->massive_neutrinos = neutrinos >= 0 && bf_columns_at(table, 0, neutrinos) != 0.0;
    avoid_radiation(bf_find_column(header, "-t_cdm") - shift,
                    bf_find_column(header, "-t_b") - shift, redshift >= 10.0, layout);
}

static bf_status lay_out_camb(const bf_columns *table, const bf_table_header *header,
                              double redshift, bf_table_layout *layout) {
    const bool from_class = bf_find_column(header, "-t_cdm") >= 0;
    layout->origin = from_class ? "CLASS" : "CAMB";
    if (layout->column >= 0) {
        return BF_OK;
    }
    if (from_class) {
        lay_out_class_as_camb(table, header, redshift, layout);
        return layout->column >= 0
                   ? BF_OK
                   : BF_FAIL(BF_BAD_INPUT,
                             "it has no column named -T_tot/k2; give ic.spectrum_column");
    }
    const int total = bf_find_column(header, "total"),
              neutrinos = bf_find_column(header, "mass_nu");
    if (total >= 0 && strcmp(header->names[total], "total_de") != 0) {
        layout->column = total;
        layout->massive_neutrinos = neutrinos >= 0 && bf_columns_at(table, 0, neutrinos) != 0.0;
        return BF_OK;
    }
    if (table->columns <= BF_CAMB_TOTAL || layout->k_column != 0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "none of its %d columns is known to be the total, which is CAMB's seventh; "
                       "give ic.spectrum_column",
                       table->columns);
    }
    layout->column = BF_CAMB_TOTAL;
    layout->massive_neutrinos = bf_columns_at(table, 0, BF_CAMB_MASSIVE_NU) != 0.0;
    return BF_OK;
}

static bf_status lay_out_class(const bf_table_header *header, double redshift,
                               bf_table_layout *layout) {
    layout->origin = "CLASS";
    if (layout->column >= 0) {
        return BF_OK;
    }
    layout->massive_neutrinos = bf_find_column(header, "d_ncdm") >= 0;
    layout->column = bf_find_column(header, "d_m");
    if (layout->column < 0) {
        layout->column = bf_find_column(header, "d_tot");
        avoid_radiation(bf_find_column(header, "d_cdm"), bf_find_column(header, "d_b"),
                        redshift >= 10.0 || bf_find_column(header, "d_fld") >= 0, layout);
    }
    if (layout->column < 0) {
        return BF_FAIL(BF_BAD_INPUT, "it has no column named d_m or d_tot; run CLASS with output "
                                     "= mTk, or give ic.spectrum_column");
    }
    return BF_OK;
}

/* Outside the horizon the density goes as k^2 in the synchronous gauge, and is flat in the
 * Newtonian one. CLASS writes t_cdm only in the latter. */
static bf_status check_gauge(const bf_columns *table, const bf_table_header *header,
                             const bf_config *config, const bf_table_layout *layout) {
    const bool automatic = config->ic.spectrum_column == 0;
    const int cdm = automatic ? bf_find_column(header, "d_cdm") : -1;
    double lowest = 0.0;
    const double slope = end_slope(table, layout, cdm >= 0 ? cdm : layout->column, -1.0, &lowest) +
                         (layout->kind == BF_KIND_CAMB_TRANSFER ? 2.0 : 0.0);
    if ((automatic && bf_find_column(header, "t_cdm") >= 0) || (lowest < 1e-3 && slope < 0.3)) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "it is in the Newtonian gauge, whose density is not that of an N-body run on "
            "large scales; give CLASS's pk file, or run it with gauge = synchronous");
    }
    return BF_OK;
}

/* The matter's transfer function falls several times over by k = 0.2 h/Mpc. One that does not is
 * some species' over the total, as REPS writes for N-GenIC. */
static bf_status refuse_ratios(const bf_columns *table, const bf_table_layout *layout) {
    double least = INFINITY, most = 0.0, lowest_k = INFINITY, highest_k = 0.0;
    for (size_t i = 0; i < table->rows; i++) {
        least = fmin(least, fabs(bf_columns_at(table, i, layout->column)));
        most = fmax(most, fabs(bf_columns_at(table, i, layout->column)));
        lowest_k = fmin(lowest_k, bf_columns_at(table, i, layout->k_column));
        highest_k = fmax(highest_k, bf_columns_at(table, i, layout->k_column));
    }
    if (layout->kind == BF_KIND_CAMB_TRANSFER && most < 2.0 * least &&
        highest_k > fmax(0.2, 10.0 * lowest_k)) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "column %d hardly varies (%.3g to %.3g), so it is a ratio of transfer functions "
            "and holds no spectrum; give the table of P(k) that goes with it",
            layout->column + 1, least, most);
    }
    return BF_OK;
}

bf_status bf_table_layout_find(const bf_columns *table, const bf_table_header *header,
                               const bf_config *config, double redshift, bf_table_layout *layout) {
    *layout = (bf_table_layout){.kind = config->ic.spectrum_kind,
                                .origin = "plain",
                                .column = config->ic.spectrum_column - 1,
                                .baryon_column = -1,
                                .neutrino_fraction = NAN};
    if (layout->column >= table->columns) {
        return BF_FAIL(BF_BAD_INPUT, "ic.spectrum_column is %d but it has only %d columns",
                       config->ic.spectrum_column, table->columns);
    }
    while (header->count > 0 && !bf_column_is(header->names[layout->k_column], BF_K_NAMES)) {
        layout->k_column++;
    }
    layout->kind = layout->kind == BF_KIND_AUTO ? kind_of_transfer(table, header) : layout->kind;
    bf_status status = BF_OK;
    if (layout->kind == BF_KIND_CAMB_TRANSFER || layout->kind == BF_KIND_CLASS_TRANSFER) {
        if (layout->column < 0 && config->cosmology.m_nu > 0.0) {
            bf_choose_cb(table, header, layout);
        }
        status = layout->kind == BF_KIND_CAMB_TRANSFER
                     ? lay_out_camb(table, header, redshift, layout)
                     : lay_out_class(header, redshift, layout);
        if (status == BF_OK) {
            bf_identify_species(table, header, config, redshift, layout);
        }
        status = status != BF_OK ? status : check_gauge(table, header, config, layout);
        status = status != BF_OK ? status : refuse_ratios(table, layout);
    } else {
        status = lay_out_plain(table, header, config, layout);
    }
    return status;
}
