/* Which kind of linear-theory table a file is, and which of its columns hold k and the matter. */
#ifndef BF_INPUT_TABLE_LAYOUT_H
#define BF_INPUT_TABLE_LAYOUT_H

#include "config/config.h"
#include "input/table_matter.h"

typedef struct {
    int kind;           /* ic.spectrum_kind's, never auto */
    const char *origin; /* "CAMB", "CLASS" or "plain" */
    int k_column, column;
    int baryon_column; /* if not -1, `column` is the cold dark matter, to be weighted with this */
    bool log_k;
    double log_base;
    bool massive_neutrinos, includes_radiation;
    bf_matter matter;
    /* Of all the matter, by a transfer table's columns; NAN if they do not show it. */
    double neutrino_fraction;
} bf_table_layout;

/* With cosmology.m_nu it takes cold dark matter and baryons where it can, and otherwise the total.
 * By the config's keys, else the names, else the shape. `redshift` is the table's. */
bf_status bf_table_layout_find(const bf_columns *table, const bf_table_header *header,
                               const bf_config *config, double redshift, bf_table_layout *layout);

#endif
