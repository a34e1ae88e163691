/* A text table of numbers, however it is delimited, with the words around them. */
#ifndef BF_INPUT_COLUMNS_H
#define BF_INPUT_COLUMNS_H

#include "base/status.h"

#include <stdbool.h>

#define BF_MAX_TABLE_BYTES ((size_t)64 << 20)
#define BF_MAX_TABLE_ROWS 1000000
#define BF_MAX_TABLE_COLUMNS 256

typedef struct {
    char *header, *footer; /* the latter is the # lines below the first row; in lower case */
    size_t rows;
    int columns;
    double *values;         /* [rows][columns] */
    int *lines;             /* of each row in the file */
    bool has_trailing_text; /* words follow the numbers of some row */
    bool had_index;         /* a first column that only counted the rows was dropped */
} bf_columns;

/* From a decoded text, which it cuts up. Destroy the result even if this fails. */
bf_status bf_columns_parse(char *text, bf_columns *table);
void bf_columns_destroy(bf_columns *table);

static inline double bf_columns_at(const bf_columns *table, size_t row, int column) {
    return table->values[row * (size_t)table->columns + (size_t)column];
}

#endif
