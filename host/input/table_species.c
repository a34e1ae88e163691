#include "input/table_species.h"

#include "base/units.h"

#include <math.h>
#include <string.h>

/* Earlier, the neutrinos' kinetic energy would pass for mass. */
#define LATE_REDSHIFT 10.0

/* Columns, each negative if there is none. */
typedef struct {
    int cdm, baryon, neutrino, cb;
    int matter; /* the total, if it is of matter alone */
} species;

int bf_class_name_shift(const bf_table_header *header) {
    return header->count > 1 && bf_column_is(header->names[0], BF_K_NAMES) &&
           bf_column_is(header->names[1], BF_K_NAMES);
}

static species find_species(const bf_columns *table, const bf_table_header *header,
                            const bf_table_layout *layout) {
    if (layout->kind == BF_KIND_CLASS_TRANSFER) {
        return (species){bf_find_column(header, "d_cdm"), bf_find_column(header, "d_b"),
                         bf_find_column(header, "d_ncdm"), bf_find_column(header, "d_cb"),
                         bf_find_column(header, "d_m")};
    }
    if (bf_find_column(header, "-t_cdm") >= 0) {
        const int shift = bf_class_name_shift(header);
        return (species){bf_find_column(header, "-t_cdm") - shift,
                         bf_find_column(header, "-t_b") - shift,
                         bf_find_column(header, "-t_ncdm") - shift, -1, -1};
    }
    const int total = bf_find_column(header, "total");
    if (bf_find_column(header, "cdm") >= 0) {
        return (species){bf_find_column(header, "cdm"), bf_find_column(header, "baryon"),
                         bf_find_column(header, "mass_nu"), bf_find_column(header, "no_nu"),
                         total >= 0 && strcmp(header->names[total], "total_de") != 0 ? total : -1};
    }
    if (table->columns > BF_CAMB_TOTAL && layout->k_column == 0 &&
        (total < 0 || total == BF_CAMB_TOTAL)) {
        /* CLASS's tables in CAMB's format may have an eighth column, which is of no use. */
        return (species){BF_CAMB_CDM, BF_CAMB_BARYON, BF_CAMB_MASSIVE_NU,
                         table->columns > BF_CAMB_CB + 1 ? BF_CAMB_CB : -1, BF_CAMB_TOTAL};
    }
    return (species){-1, -1, -1, -1, -1};
}

double bf_weighted_value(const bf_columns *table, const bf_table_layout *layout,
                         const bf_config *config, size_t row) {
    const double value = bf_columns_at(table, row, layout->column), h = config->cosmology.h;
    if (layout->baryon_column < 0) {
        return value;
    }
    const double omega_nu = config->cosmology.m_nu / (BF_NEUTRINO_EV_PER_OMEGA_H2 * h * h);
    const double baryons = config->cosmology.omega_b / (config->cosmology.omega_m - omega_nu);
    return value + baryons * (bf_columns_at(table, row, layout->baryon_column) - value);
}

/* By total = (1 - f) cb + f neutrinos, near k = 1, where they differ most and baryons still follow
 * the cold dark matter. The layout is that of cb. */
static double neutrino_fraction(const bf_columns *table, const bf_table_layout *layout,
                                const bf_config *config, species has) {
    size_t row = 0;
    for (size_t i = 1; i < table->rows; i++) {
        const double k = bf_columns_at(table, i, layout->k_column);
        row = fabs(k - 1.0) < fabs(bf_columns_at(table, row, layout->k_column) - 1.0) ? i : row;
    }
    const double cb = bf_weighted_value(table, layout, config, row);
    const double lag = 1.0 - bf_columns_at(table, row, has.neutrino) / cb;
    return lag > 0.5 ? (1.0 - bf_columns_at(table, row, has.matter) / cb) / lag : NAN;
}

void bf_choose_cb(const bf_columns *table, const bf_table_header *header, bf_table_layout *layout) {
    const species has = find_species(table, header, layout);
    if (has.cb >= 0) {
        layout->column = has.cb;
    } else if (has.cdm >= 0 && has.baryon >= 0) {
        layout->column = has.cdm;
        layout->baryon_column = has.baryon;
    }
}

void bf_identify_species(const bf_columns *table, const bf_table_header *header,
                         const bf_config *config, double redshift, bf_table_layout *layout) {
    const species has = find_species(table, header, layout);
    const bool is_total = layout->column == has.matter || config->ic.spectrum_column == 0;
    layout->matter = layout->column == has.cb || layout->baryon_column >= 0 ? BF_MATTER_CB
                     : is_total                                             ? BF_MATTER_TOTAL
                                                                            : BF_MATTER_UNKNOWN;
    bf_table_layout cold = {
        .kind = layout->kind, .k_column = layout->k_column, .column = -1, .baryon_column = -1};
    bf_choose_cb(table, header, &cold);
    /* CLASS lists every species that it has, beginning with the photons. */
    if (has.neutrino >= 0 ? bf_columns_at(table, 0, has.neutrino) == 0.0
                          : bf_find_column(header, "d_g") >= 0) {
        layout->neutrino_fraction = 0.0;
    } else if (has.neutrino >= 0 && cold.column >= 0 && has.matter >= 0 &&
               redshift < LATE_REDSHIFT) {
        layout->neutrino_fraction = neutrino_fraction(table, &cold, config, has);
    }
}
