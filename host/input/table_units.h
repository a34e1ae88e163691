/* The units of a linear-theory table's k and P. */
#ifndef BF_INPUT_TABLE_UNITS_H
#define BF_INPUT_TABLE_UNITS_H

#include "config/config.h"
#include "input/columns.h"

/* Where a table's redshift or unit comes from. */
typedef enum { BF_ASSUMED, BF_BY_KEY, BF_BY_HEADER, BF_BY_NAME } bf_source;

/* The length whose inverse k is in, or whose cube P is in. */
typedef struct {
    char prefix; /* of pc: 'k', 'M' or 'G'; 0 if the unit is unknown */
    bool per_h;
    bf_source source;
} bf_table_unit;

typedef struct {
    bf_table_unit k, power;
} bf_table_units;

typedef struct {
    char text[16];
} bf_unit_name;

/* By ic.spectrum_k_unit, the two columns' names, the comments and the file's name, in this order.
 * A unit that nothing states matches the other one. `table` is NULL for arrays. */
bf_status bf_table_units_find(const bf_columns *table, const char *k_name, const char *power_name,
                              const bf_config *config, bf_reporter *reporter,
                              bf_table_units *units);
/* In Mpc/h. */
double bf_table_unit_length(bf_table_unit unit, double h);
bf_unit_name bf_k_unit_name(bf_table_unit unit);
bf_unit_name bf_power_unit_name(bf_table_unit unit);

#endif
