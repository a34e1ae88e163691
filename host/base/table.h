/* Building the tables that the public interface hands out. */
#ifndef BF_BASE_TABLE_H
#define BF_BASE_TABLE_H

#include "base/status.h"

/* Zero-filled. `names` lists the columns, separated by single spaces: "k P modes". */
bf_status bf_table_create(const char *names, size_t rows, bf_table **table);
double *bf_table_values(bf_table *table, size_t column);
/* Sets a row from as many values as there are columns, and its label, which may be NULL. */
void bf_table_set_row(bf_table *table, size_t row, const char *label, const double *values);
/* Adds a line to the comment. */
void bf_table_add_comment(bf_table *table, const char *format, ...) BF_PRINTF(2, 3);
/* Drops the rows from `rows` on. */
void bf_table_truncate(bf_table *table, size_t rows);

#endif
