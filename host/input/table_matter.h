/* Which matter a table is of. With massive neutrinos the total has less power than the cold dark
 * matter and baryons (cb), which are what the particles stand for. */
#ifndef BF_INPUT_TABLE_MATTER_H
#define BF_INPUT_TABLE_MATTER_H

#include "input/table_header.h"

typedef enum { BF_MATTER_UNKNOWN, BF_MATTER_TOTAL, BF_MATTER_CB } bf_matter;

/* By a column's name, such as P_cb or no_nu, or a file's. */
bf_matter bf_matter_in_name(const char *name);
/* By the column's name; or, if no column's says, by the comments and then by the file's name. */
bf_matter bf_matter_of_column(const bf_columns *table, const bf_table_header *header, int column,
                              const char *path);

#endif
