/* A linear-theory table of any kind, turned into P(k) at the table's own redshift. With k in h/Mpc:
 *
 *     Delta^2:                  P = 2 pi^2 Delta^2 / k^3
 *     a bare T:                 P ~ k^n_s T^2
 *     CLASS's density d:        P = 2 pi^2 A_s (k h / 0.05)^(n_s - 1) d^2 / k^3
 *     CAMB's T:                 the same, with d = (k h)^2 T
 *
 * Without cosmology.A_s, the last two give only the shape as well. */
#ifndef BF_INPUT_LINEAR_TABLE_H
#define BF_INPUT_LINEAR_TABLE_H

#include "input/table_matter.h"
#include "input/table_units.h"

typedef struct {
    double log_k, log_power; /* natural logarithms of h/Mpc and (Mpc/h)^3 */
    int line;
} bf_linear_row;

typedef struct {
    size_t count;                /* 2 or more */
    bf_linear_row *rows;         /* k rises; for bf_release, also after a failure */
    bool has_amplitude;          /* false for a transfer function, which gives only the shape */
    bool has_physical_amplitude; /* a P(k) from CAMB or CLASS */
    bool is_scaled_by_A_s;       /* a transfer function that has an amplitude by that key */
    bool uses_omega_b, is_from_file;
    bf_matter matter;
    double neutrino_fraction; /* of all the matter, by the columns; NAN if they do not show it */
    double redshift;          /* the key's, else the header's, else the name's, else 0 */
    bf_source redshift_source;
    bool redshift_is_certain; /* in CLASS's words */
    double redshift_in_name;  /* NAN if there is none */
    bf_remarks said;
    bf_table_units units;  /* that the rows were converted from */
    char description[192]; /* the kind and the column */
} bf_linear_table;

/* From ic.spectrum or the arrays that stand in for it. Messages do not name the file. */
bf_status bf_linear_table_load(const bf_config *config, bf_reporter *reporter,
                               bf_linear_table *table);
/* From the file's decoded text, which it cuts up. */
bf_status bf_linear_table_parse(char *text, const bf_config *config, bf_reporter *reporter,
                                bf_linear_table *table);

#endif
