/* The species in a CAMB or CLASS transfer table. */
#ifndef BF_INPUT_TABLE_SPECIES_H
#define BF_INPUT_TABLE_SPECIES_H

#include "input/table_layout.h"

/* CAMB's order. Old tables end with the total. */
enum { BF_CAMB_CDM = 1, BF_CAMB_BARYON, BF_CAMB_MASSIVE_NU = 5, BF_CAMB_TOTAL, BF_CAMB_CB };

/* 1 if each name is right of its column, since some versions of CLASS name k twice; else 0. */
int bf_class_name_shift(const bf_table_header *header);
/* Takes the column of cold dark matter and baryons, or else those two, if the table has them. */
void bf_choose_cb(const bf_columns *table, const bf_table_header *header, bf_table_layout *layout);
/* Finds which matter the layout's column is of, and the neutrinos' fraction. */
void bf_identify_species(const bf_columns *table, const bf_table_header *header,
                         const bf_config *config, double redshift, bf_table_layout *layout);
/* The layout's column, with the baryons weighted in if it has them. */
double bf_weighted_value(const bf_columns *table, const bf_table_layout *layout,
                         const bf_config *config, size_t row);

#endif
