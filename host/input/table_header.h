/* What the lines above a linear-theory table say: names, the redshift, and CLASS's row count. */
#ifndef BF_INPUT_TABLE_HEADER_H
#define BF_INPUT_TABLE_HEADER_H

#include "input/columns.h"
#include "input/table_remarks.h"

#define BF_COLUMN_NAME_SIZE 48

typedef struct {
    int count; /* 0, or as many as there are columns */
    char names[BF_MAX_TABLE_COLUMNS][BF_COLUMN_NAME_SIZE];
    bf_remarks said;
    bool redshift_is_certain; /* in CLASS's words, not just found in some comment */
} bf_table_header;

/* Refuses a header that contradicts the data. */
bf_status bf_table_header_read(const bf_columns *table, bf_table_header *header);
/* The redshift in a column's name, as in P(k,z=1) or Pk_z1; NAN if there is none. */
double bf_column_redshift(const char *name);
/* The first column whose name starts so, or -1. */
int bf_find_column(const bf_table_header *header, const char *start);

/* A name without its logarithm: "k" for "log10(k)". */
const char *bf_column_stem(const char *name);
/* Whether a name's stem is one of these words, separated by spaces, up to a character such as ( or
 * _. */
bool bf_column_is(const char *name, const char *words);
#define BF_K_NAMES "k kh wavenumber"
#define BF_POWER_NAMES "p pk plin pl pm pmm ptot pcb pnl power linear lin"

#endif
